"""The cup's classification in NumPy."""

import numpy as np

from tests.twins.simulation import nacelle_wind

RUN_IN = 10.0


def prepare(result):
    """The inputs of a classification, and the unit series that it ran on, by speed."""
    inputs = result.inputs
    supply, count = inputs["turbulence"]._supply()
    series = {}
    for speed in result.table.index:
        drawn = [supply.series(speed, inputs["seed"], i // 2).reshape(3, -1) for i in range(count)]
        series[speed] = np.stack(drawn, axis=1)
        series[speed][::2, 1::2] *= -1
    return result, series


def equivalent_speeds(sensor, series, speed, intensity, inclination):
    """Each series' equivalent speed, and the mean horizontal speed."""
    x, y, z = nacelle_wind(series.reshape(3, -1), speed, intensity, inclination, 0.0)
    horizontal = np.sqrt(x * x + y * y)
    angles, responses = np.transpose(sensor.tilt_response)
    departure = responses - np.cos(np.radians(angles))
    departure = np.interp(np.degrees(np.arctan2(z, horizontal)), angles, departure)
    equivalent = horizontal + np.sqrt(horizontal**2 + z * z) * departure
    return equivalent.clip(0).reshape(series.shape[1:]), horizontal.mean()


def spin(winds, rotor, air, step, steps, run_in):
    """The mean rad/s in periodic winds, whose first axis is time."""
    radius, area, inertia, threshold, ratio, low, high = rotor
    drive, f0, f1, f2 = 0.5 * air[0] * area * radius, air[1], air[2], air[3]

    def acceleration(omega, speed):
        excess = omega * radius / np.maximum(speed - threshold, 0.5 * speed + 1e-9) - ratio
        coefficient = low * np.minimum(excess, 0.0) + high * np.maximum(excess, 0.0)
        return (drive * speed * speed * coefficient - (f0 + (f1 + f2 * omega) * omega)) / inertia

    omega = winds[-run_in] * ratio / radius + 0.0 * drive
    total = 0.0 * omega
    for sample in range(1 - run_in, len(winds)):
        start, rise = winds[sample - 1], (winds[sample] - winds[sample - 1]) / steps
        for part in range(steps):
            middle = start + (part + 0.5) * rise
            first = acceleration(omega, middle - 0.5 * rise)
            second = acceleration(omega + 0.5 * step * first, middle)
            third = acceleration(omega + 0.5 * step * second, middle)
            fourth = acceleration(omega + step * third, middle + 0.5 * rise)
            omega = np.maximum(omega + step / 6 * (first + 2 * (second + third) + fourth), 0.0)
            if sample >= 0:
                total = total + omega
    return total / (len(winds) * steps)


def settings(result):
    """The flows, and the arguments of `spin` after its winds, with one column of air a case."""
    sensor, cases, step = result.inputs["cup"], result.deviations, result.inputs["time_step"]
    torque, rate = sensor.torque, result.inputs["turbulence"].rate
    rotor = (sensor.radius, sensor.area, sensor.inertia, sensor.threshold)
    rotor += (torque.speed_ratio, torque.kappa_low, torque.kappa_high)
    airs = cases[["density", "temperature"]].drop_duplicates().to_numpy()
    airs = np.transpose([sensor._environment(*air) for air in airs])
    flows = cases[["speed", "turbulence_intensity", "inclination"]].drop_duplicates().to_numpy()
    return flows, (rotor, airs, step, round(1 / (rate * step)), int(RUN_IN * rate))


def indicated(result, spins):
    return result.slope * result.inputs["cup"].pulses_per_turn / (2 * np.pi) * spins + result.offset


def deviations(result, series):
    sensor, (flows, arguments) = result.inputs["cup"], settings(result)
    found = [equivalent_speeds(sensor, series[flow[0]], *flow) for flow in flows]
    winds, horizontal = (np.array(part) for part in zip(*found, strict=True))
    spins = spin(winds.T[..., None], *arguments).mean(axis=0)
    return (indicated(result, spins) - horizontal[:, None]).ravel()
