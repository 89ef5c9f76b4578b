//! The rotor's equation of motion, stepped by the classical Runge-Kutta method.

use super::{Cup, Environment, Torque};
use crate::simd::{Isa, Lanes};

/// What the equation needs of the wind at one instant.
#[derive(Clone, Copy)]
pub(super) struct Gust<S: Isa> {
    /// The speed ratio λ over the rotor's speed.
    ratio_per_spin: Lanes<S>,
    square: Lanes<S>,
}

impl<S: Isa> Gust<S> {
    #[inline(always)]
    pub fn new(cup: &Cup, speed: Lanes<S>) -> Self {
        // λ has a pole at the threshold speed, which a deep lull can reach.
        let (excess, least) = (speed - cup.threshold_speed, speed.mul_add(0.5, 1e-9));
        Self {
            ratio_per_spin: cup.radius / excess.gt(least).select(excess, least),
            square: speed * speed,
        }
    }
}

/// A cup in one environment. Every torque is over the inertia, and times half a step.
pub(super) struct Rotor<'a> {
    torque: &'a Torque,
    equilibrium: f64,
    drive: f64,
    /// Two slopes are κ (d + `kink` |d|), where d = λ - λ0 and the mean slope κ is in `drive`.
    kink: f64,
    drag: [f64; 3],
}

impl<'a> Rotor<'a> {
    pub fn new(cup: &'a Cup, environment: &Environment, step: f64) -> Self {
        let scale = 0.5 * step / cup.inertia;
        let (slope, kink) = match cup.torque {
            Torque::Slopes { low, high } => (0.5 * (high + low), (high - low) / (high + low)),
            Torque::Table { .. } => (1.0, 0.0),
        };
        Self {
            torque: &cup.torque,
            equilibrium: cup.speed_ratio,
            drive: 0.5 * environment.density * cup.area * cup.radius * slope * scale,
            kink,
            drag: environment.friction.map(|term| -term * scale),
        }
    }

    /// The change of `spin` (rad/s) in half a step.
    #[inline(always)]
    fn change<S: Isa, const TABLE: bool>(&self, spin: Lanes<S>, gust: &Gust<S>) -> Lanes<S> {
        let coefficient = if TABLE {
            let mut values = spin * gust.ratio_per_spin;
            if let Torque::Table { curve, .. } = self.torque {
                curve.replace(values.as_mut_slice());
            }
            values
        } else {
            let excess = spin.mul_add(gust.ratio_per_spin, -self.equilibrium);
            excess.abs().mul_add(self.kink, excess)
        };
        coefficient.mul_add(gust.square * self.drive, spin.polynomial(&self.drag))
    }

    /// One step, in the wind at its start, middle and end. Friction cannot turn the rotor back.
    #[inline(always)]
    pub fn step<S: Isa, const TABLE: bool>(&self, spin: Lanes<S>, gusts: &[Gust<S>]) -> Lanes<S> {
        let first = self.change::<S, TABLE>(spin, &gusts[0]);
        let second = self.change::<S, TABLE>(spin + first, &gusts[1]);
        let third = self.change::<S, TABLE>(spin + second, &gusts[1]);
        let known = (second + third).mul_add(2.0, first).mul_add(1.0 / 3.0, spin);
        let fourth = self.change::<S, TABLE>(third.mul_add(2.0, spin), &gusts[2]);
        let next = fourth.mul_add(1.0 / 3.0, known);
        next.lt(0.0).select(0.0, next)
    }

    /// 1 where λ lies outside what was measured of the torque table, and 0 elsewhere.
    #[inline(always)]
    pub fn beyond_table<S: Isa>(&self, spin: Lanes<S>, gust: &Gust<S>) -> Lanes<S> {
        let Torque::Table { measured: [low, high], .. } = self.torque else {
            return spin.constant(0.0);
        };
        let ratio = spin * gust.ratio_per_spin;
        (ratio.lt(*low) | ratio.gt(*high)).select(1.0, 0.0)
    }
}
