"""Simulated records of sound but imperfect instruments, each with its truth."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import signal

import spinwind as sw
from spinwind.simulation import Instrument, Operation, Turbulence
from tests.archive.records import BOX
from tests.twins.instrument import START

AIRS = ("neutral", "stable", "convective", "wake")
SOUND_RECORDS = {
    "ten minutes": {"hours": 1 / 6},
    "half an hour": {"hours": 0.5},
    "four hours": {"hours": 4},
    "four hours with stops": {"hours": 4, "stops": 3},
    "two days at 1 Hz": {"hours": 48, "rate": 1, "stops": 6},
}
YAW_TESTS = {
    "3 sweeps to 60°, stopped": {"sweeps": 3, "widest": 60},
    "6 sweeps to 60°, stopped": {"sweeps": 6, "widest": 60},
    "12 sweeps to 25°, stopped": {"sweeps": 12, "widest": 25},
    "12 sweeps to 25°, idling": {"sweeps": 12, "widest": 25, "rpm": 1.5},
}


def wandering(random, count, memory):
    """With a deviation of 1, and a memory of so many values."""
    kept = np.exp(-1 / memory)
    noise = np.append(random.normal() / np.sqrt(1 - kept**2), random.normal(size=count - 1))
    return signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise)


@dataclass(frozen=True)
class Installed:
    """It stands in for a `Record` of the module `faults`."""

    run: Operation
    instrument: Instrument
    rate: float
    azimuth: bool = False

    wind = property(lambda self: self.run.wind)

    def _replace(self, **changes):
        return replace(self, **changes)

    def frame(self, delay=0.0):
        def logged(rpm):
            timing = {"rotor_speed": rpm, "rate": self.rate, "start": START}
            return sw.simulation.raw_samples(self.wind, BOX, instrument=self.instrument, **timing)

        frame = logged(self.run.rotor_speed).reset_index()
        rotor = frame[["p1", "p2", "p3"]].shift(round(delay * self.rate)).bfill()
        if self.azimuth:
            angle = sw.rotor_azimuth(rotor["p1"], rotor["p2"], rotor["p3"])
            return frame.drop(columns=rotor.columns).assign(azimuth=angle)
        return frame.assign(**rotor)

    def truth(self):
        speed, yaw, _ = self.wind
        time = START + pd.to_timedelta(np.arange(len(speed)) / self.rate, "s")
        table = pd.DataFrame({"speed_mean": speed, "yaw_misalignment_mean": yaw}, time)
        return table.resample("10min").mean()

    def zero(self):
        """The degrees that the azimuth lacks, on average while the rotor produces."""
        rpm = self.run.rotor_speed[self.run.rotor_speed > 3]
        lag = np.degrees(np.arctan(np.pi / 30 * rpm * self.instrument.acceleration_lag)).mean()
        return lag - np.mean(self.instrument.deviations.accelerometer_alignment)


def installed(seed, hours=4.0, rate=10, air="neutral", stops=0, **settings):
    """A new installation in a wind that wanders in speed and direction, on a slope of its own."""
    random, minutes = np.random.default_rng([seed, 1]), round(60 * hours) + 1
    places = np.arange(round(3600 * hours * rate)) / rate / 60

    def slow(memory):
        return np.interp(places, range(minutes), wandering(random, minutes, memory))

    speed = random.uniform(6, 13) * np.exp(0.3 * slow(240))
    intensity = {"stable": 0.06, "wake": 0.18}.get(air, 0.11) * random.uniform(0.8, 1.25)
    direction, offset = 20 * slow(600), random.normal(0, 4)
    wind = sw.simulation.wind(
        speed,
        intensity,
        yaw_misalignment=direction - direction[0] + offset,
        inclination=random.normal(1, 1.5),
        duration=3600 * hours,
        turbulence=Turbulence(rate=rate),
        air=air,
        seed=seed,
    )
    starts = random.uniform(0, 3600 * hours, stops)
    halts = np.column_stack([starts, starts + random.uniform(60, 1200, stops)])
    run = sw.simulation.operation(wind, rate=rate, stops=halts, yaw_offset=offset)
    stated = {name: value for name, value in settings.items() if value is not None}
    return Installed(run, Instrument.typical(seed).replace(**stated), rate)


def yaw_test(seed, sweeps=6, widest=60, rpm=0.0):
    """At 0.5° a second and 1 Hz, and a turbine whose box holds k_alpha = 1.

    The sensors have their certificates, but no internal calibration.
    """
    random, instrument = np.random.default_rng([seed, 2]), Instrument.typical(seed)
    seconds = 8 * widest * sweeps
    position = widest * signal.sawtooth(2 * np.pi * sweeps * np.arange(seconds) / seconds, 0.5)
    direction = random.normal(0, 3) + 2 * wandering(random, seconds, 300)
    wind = sw.simulation.wind(
        random.uniform(7, 13),
        random.uniform(0.07, 0.14),
        yaw_misalignment=direction - position,
        inclination=random.normal(1, 1.5),
        duration=seconds,
        turbulence=Turbulence(rate=1),
        seed=seed,
    )
    instrument = instrument.replace(deviations=instrument.deviations.replace(gain=0, offset=0))
    samples = sw.simulation.raw_samples(
        wind, BOX, rotor_speed=rpm, azimuth=random.uniform(0, 360), rate=1, instrument=instrument
    )
    held = sw.Constants(BOX.k1, k_alpha=1, tilt=BOX.tilt)
    return samples.assign(yaw_position=position + 200), held


def beside_a_mast(seed, rated=9.0, days=14):
    """The spinner's means, a mast's with 2 % of scatter, and the factor that k1 truly needs.

    The rotor's induction is 0.12 up to the `rated` wind, and then falls as its cube.
    """
    random, periods = np.random.default_rng([seed, 3]), 144 * days
    level = wandering(random, periods, 60)
    means = np.clip(10 * np.exp(0.35 * (level - level.mean()) / level.std()), 4, 24)
    slow = Turbulence(rate=0.5)
    wind = sw.simulation.wind(
        np.repeat(means, 300), 0.1, duration=600 * periods, turbulence=slow, seed=seed
    )
    instrument = Instrument.typical(seed)
    instrument = instrument.replace(deviations=instrument.deviations.replace(gain=0, offset=0))

    def measured(induction):
        # The simulator's rated wind is 9 m/s, so another is had by scaling the speeds.
        scaled, own = (
            wind._replace(speed=wind.speed * 9 / rated),
            instrument.replace(induction=induction),
        )
        samples = sw.simulation.raw_samples(scaled, BOX, rotor_speed=13.1, rate=0.5, instrument=own)
        return sw.process(samples, BOX)["speed_mean"] * rated / 9

    free = wind.speed.reshape(periods, -1).mean(axis=1)
    spinner, true = measured(0.12), measured(0.0).sum() / free.sum()
    scatter = 0.015 * random.normal(size=periods) + 0.013 * wandering(random, periods, 6)
    return spinner, pd.Series(free * (1 + scatter), spinner.index), true
