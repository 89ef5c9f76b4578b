//! The rotor's equation of motion, stepped by the classical Runge-Kutta method.

use super::{Cup, Environment, Torque};
use crate::simd::{Isa, Lanes};

/// What the equation needs of the wind at one instant.
#[derive(Clone, Copy)]
pub(super) struct Gust<S: Isa> {
    /// The speed ratio λ over the rotor's speed.
    ratio_per_spin: Lanes<S>,
    square: Lanes<S>,
    /// U² (λ - λ0) is a straight line in the rotor's speed: this is its slope and its offset.
    excess: [Lanes<S>; 2],
}

impl<S: Isa> Gust<S> {
    #[inline(always)]
    pub fn new(cup: &Cup, speed: Lanes<S>) -> Self {
        // λ has a pole at the threshold speed, which a deep lull can reach.
        let above = (speed - cup.threshold_speed).max(speed.mul_add(0.5, 1e-9));
        let (ratio_per_spin, square) = (cup.radius / above, speed * speed);
        Self {
            ratio_per_spin,
            square,
            excess: [square * ratio_per_spin, square * -cup.speed_ratio],
        }
    }
}

/// A cup in one environment. Every torque is over the inertia, and times half a step.
pub(super) struct Rotor<'a, S: Isa> {
    /// In rad/s.
    pub spin: Lanes<S>,
    /// The sum of `spin` after every step. The samples alone would miss the lag between them.
    pub total: Lanes<S>,
    /// Within a step: the spin at which the next stage is taken, and the stages' weighted sum.
    trial: Lanes<S>,
    stages: Lanes<S>,
    torque: &'a Torque,
    drive: f64,
    /// Two slopes give U² (`drive` d + `kink` |d|), where d = λ - λ0.
    kink: f64,
    drag: [f64; 3],
    frictionless: bool,
}

impl<'a, S: Isa> Rotor<'a, S> {
    pub fn new(cup: &'a Cup, environment: &Environment, step: f64, spin: Lanes<S>) -> Self {
        let scale = 0.5 * step / cup.inertia;
        let force = 0.5 * environment.density * cup.area * cup.radius * scale;
        let (slope, kink) = match cup.torque {
            Torque::Slopes { low, high } => (0.5 * (high + low), 0.5 * (high - low)),
            Torque::Table { .. } => (1.0, 0.0),
        };
        Self {
            spin,
            total: spin.constant(0.0),
            trial: spin,
            stages: spin,
            torque: &cup.torque,
            drive: force * slope,
            kink: force * kink,
            frictionless: environment.friction == [0.0; 3],
            drag: environment.friction.map(|term| -term * scale),
        }
    }

    /// The change of `spin` (rad/s) in half a step.
    #[inline(always)]
    fn change<const TABLE: bool>(&self, spin: Lanes<S>, gust: &Gust<S>) -> Lanes<S> {
        if TABLE && let Torque::Table { curve, .. } = self.torque {
            let mut values = spin * gust.ratio_per_spin;
            curve.replace(values.as_mut_slice());
            return values.mul_add(gust.square * self.drive, spin.polynomial(&self.drag));
        }
        let excess = spin.mul_add(gust.excess[0], gust.excess[1]);
        let smooth = if self.frictionless {
            excess * self.drive
        } else {
            excess.mul_add(self.drive, spin.polynomial(&self.drag))
        };
        excess.abs().mul_add(self.kink, smooth)
    }

    /// 1 where λ lies outside what was measured of the torque table, and 0 elsewhere.
    #[inline(always)]
    pub fn beyond_table(&self, gust: &Gust<S>) -> Lanes<S> {
        let Torque::Table { measured: [low, high], .. } = self.torque else {
            return self.spin.constant(0.0);
        };
        let ratio = self.spin * gust.ratio_per_spin;
        (ratio.lt(*low) | ratio.gt(*high)).select(1.0, 0.0)
    }
}

/// Takes the rotors through `steps` steps, in a wind that runs straight between two speeds.
/// Says whether any stood still.
///
/// A step is one long chain of dependent operations. Passing over all rotors at each of its stages
/// gives the processor independent work.
#[inline(always)]
pub(super) fn advance<S: Isa, const TABLE: bool>(
    cup: &Cup,
    rotors: &mut [Rotor<S>],
    gust: &mut Gust<S>,
    [from, to]: [Lanes<S>; 2],
    steps: usize,
) -> bool {
    let mut slowest = from.constant(1.0);
    let rise = (to - from) * (0.5 / steps as f64);
    for step in 0..steps {
        let middle = Gust::new(cup, rise.mul_add((2 * step + 1) as f64, from));
        let end = Gust::new(cup, rise.mul_add((2 * step + 2) as f64, from));
        for rotor in rotors.iter_mut() {
            rotor.stages = rotor.change::<TABLE>(rotor.spin, gust);
            rotor.trial = rotor.spin + rotor.stages;
        }
        for rotor in rotors.iter_mut() {
            let change = rotor.change::<TABLE>(rotor.trial, &middle);
            rotor.stages = rotor.stages + change + change;
            rotor.trial = rotor.spin + change;
        }
        for rotor in rotors.iter_mut() {
            let change = rotor.change::<TABLE>(rotor.trial, &middle);
            let twice = change + change;
            (rotor.stages, rotor.trial) = (rotor.stages + twice, rotor.spin + twice);
        }
        for rotor in rotors.iter_mut() {
            let stages = rotor.stages + rotor.change::<TABLE>(rotor.trial, &end);
            // Friction cannot turn the rotor back.
            rotor.spin = stages.mul_add(1.0 / 3.0, rotor.spin).max(0.0);
            rotor.total = rotor.total + rotor.spin;
            slowest = slowest.min(rotor.spin);
        }
        *gust = end;
    }
    slowest.eq(0.0).any()
}
