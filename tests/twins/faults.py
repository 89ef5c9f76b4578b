"""The faults that an instrument can have, each as a function from a record to its samples."""

from typing import NamedTuple

import numpy as np

from tests.twins.instrument import PATHS, from_row, held, logged, noise, rewired


class Record(NamedTuple):
    """What `logged` takes."""

    wind: tuple
    box: object
    rpm: object = 14.0
    rate: float = 10
    azimuth: bool = False

    def frame(self, **fault):
        return logged(self.wind, self.box, self.rpm, self.rate, azimuth=self.azimuth, **fault)


def _wired(**sources):
    return lambda record: rewired(record.frame(), **sources)


def _changed(**changes):
    return lambda record: record.frame().assign(**changes)


def _from_halfway(**changes):
    """A difference that was there from the start could be that of a new installation."""

    def make(record):
        sound = record.frame()
        return from_row(sound, sound.assign(**changes), len(sound) // 2 // 6000 * 6000)

    return make


def _held_sonics(record):
    frame = record.frame()
    return frame.assign(**{name: frame[name].to_numpy()[frame.index // 5 * 5] for name in PATHS})


def _clipped(record):
    frame = record.frame()
    return frame.assign(**frame[PATHS].clip(upper=frame[PATHS].stack().quantile(0.9).round(1)))


def _spiky(frame):
    return frame.v1.where(np.arange(len(frame)) % 1000 != 500, 45.0)


def _stopped_signal(record):
    return held(record.frame(), len(record.wind[0]))


def _azimuth_times(factor):
    return lambda record: (
        record._replace(azimuth=True).frame().eval(f"azimuth = azimuth * {factor}")
    )


# Each with the kinds that name it rightly, and its sensors.
FAULTS = {
    "v2 and v3 exchanged": (_wired(v2="v3", v3="v2"), ["exchanged"], "v2, v3"),
    "v1 and v2 exchanged": (_wired(v1="v2", v2="v1"), ["exchanged"], "v1, v2"),
    "p1 and p3 exchanged": (_wired(p1="p3", p3="p1"), ["exchanged"], "p1, p3"),
    "numbered the other way round": (
        _wired(v2="v3", v3="v2", p2="p3", p3="p2"),
        ["numbering"],
        "v1, v2, v3, p1, p2, p3",
    ),
    "accelerations with the other sign": (
        _wired(p1="-p1", p2="-p2", p3="-p3"),
        ["sign"],
        "p1, p2, p3",
    ),
    "accelerometers one place on": (
        _wired(p1="p2", p2="p3", p3="p1"),
        ["azimuth offset"],
        "p1, p2, p3",
    ),
    "v1 with the other sign": (_wired(v1="-v1"), ["sign"], "v1"),
    "all three with the other sign": (_wired(v1="-v1", v2="-v2", v3="-v3"), ["sign"], "v3"),
    "p2 with the other sign": (_wired(p2="-p2"), ["sign"], "p2"),
    "accelerations 0.3 s late": (
        lambda record: record.frame(delay=0.3),
        ["delay", "azimuth offset or delay"],
        "p1, p2, p3",
    ),
    "accelerations held for 1 s": (
        lambda record: held(record.frame(), round(record.rate)),
        ["held"],
        "p1, p2, p3",
    ),
    "v2 reads 8 % low": (_from_halfway(v2=lambda f: f.v2 * 0.92), ["gain", "gain or offset"], "v2"),
    "v2 reads 0.5 m/s high": (
        _from_halfway(v2=lambda f: f.v2 + 0.5),
        ["offset", "gain or offset"],
        "v2",
    ),
    "v2 reads 40 % low throughout": (
        _changed(v2=lambda f: f.v2 * 0.6),
        ["gain", "gain or offset"],
        "v2",
    ),
    "sonics held for 5 rows": (_held_sonics, ["held sonics"], "v1, v2, v3"),
    "v3 dead, with noise about 0": (_changed(v3=noise), ["dead"], "v3"),
    "p1 dead, with noise about 0": (_changed(p1=noise), ["dead"], "p1"),
    "v3 stuck, with noise": (_changed(v3=lambda f: f.v3.mean() + noise(f)), ["stuck"], "v3"),
    "v3 stuck from halfway": (_from_halfway(v3=lambda f: f.v3.mean() + noise(f)), ["stuck"], "v3"),
    "v2 a copy of v1": (_wired(v2="v1"), ["copied"], "v2"),
    "p1 a copy of p2": (_wired(p1="p2"), ["copied"], "p1"),
    "spikes in 0.1 % of v1": (_changed(v1=_spiky), ["spikes"], "v1"),
}
# These can be named, but no wiring undoes them.
BEYOND_REMEDY = {
    "v2 noisy": (_changed(v2=lambda f: f.v2 + noise(f, 3 * f.v2.std())), ["noise"], "v2"),
    "v2 logged 0.3 s late": (
        lambda record: record.frame().assign(
            v2=lambda f: f.v2.shift(round(0.3 * record.rate)).bfill()
        ),
        ["late"],
        "v2",
    ),
    "a tenth of the readings clipped": (_clipped, ["clipped"], "v1, v2, v3"),
    "path speeds in km/h": (
        lambda record: record.frame().pipe(lambda f: f.assign(**(3.6 * f[PATHS]))),
        ["unit"],
        "v1, v2, v3",
    ),
    "accelerations frozen": (_stopped_signal, ["rotor signal"], "p1, p2, p3"),
    "azimuth in turns": (_azimuth_times(1 / 360), ["rotor signal"], "azimuth"),
    "azimuth in tenths of a degree": (_azimuth_times(10), ["rotor signal"], "azimuth"),
}
