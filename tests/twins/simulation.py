"""The simulated spinner in plain NumPy, step by step as E-0166 describes it."""

import numpy as np

THIRDS = np.radians([[0.0], [120.0], [240.0]])
SAMPLES, RATE = 6000, 10.0


def harmonic_amplitudes(turbulence, speed):
    spectra = turbulence.spectra(2 * np.pi * np.fft.rfftfreq(SAMPLES, 1 / RATE) / speed)
    uu, vv, ww, uw = spectra.to_numpy().T
    amplitudes = np.array([np.sqrt(uu), np.sqrt(vv), np.sqrt(ww - uw**2 / uu), uw / np.sqrt(uu)])
    amplitudes[:, [0, -1]] = 0
    return amplitudes


def draw_series(amplitudes, random):
    """u, v and w with unit standard deviations."""
    normal = random.standard_normal((3, 2 * amplitudes.shape[1])).view(complex)
    harmonics = normal * amplitudes[:3]
    harmonics[2] += normal[0] * amplitudes[3]
    series = np.fft.irfft(harmonics, SAMPLES)
    return series / series.std(axis=1, keepdims=True)


def turn(first, second, degrees):
    sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    return first * cosine - second * sine, first * sine + second * cosine


def nacelle_wind(series, speed, intensity, inclination, yaw):
    u, v, w = series * (speed * intensity * np.array([[1.0], [0.8], [0.5]]))
    level, z = turn(u + speed, w, inclination)
    return *turn(level, v, yaw), z


def on_sphere(rotor, distance):
    sphere = rotor.sensor_radius / np.sin(np.radians(55))
    cube, position = (sphere / (sphere + 0.1)) ** 3, np.radians(55) + distance / sphere
    tangential, radial = np.sin(position) * (1 + cube / 2), np.cos(position) * (1 - cube)
    path = np.radians(rotor.path_angle)
    return tangential * np.cos(path) + radial * np.sin(path)


def readings(case, wind, speed, errors):
    """Path speeds and accelerations. `errors` maps the fields of Deviations to their values."""
    rotor, constants = case.rotor, case.constants

    def each(name):
        return np.reshape(errors[name], (3, 1))

    time = np.arange(len(wind[0])) / RATE
    spin = np.interp(speed, *np.transpose(rotor.speed)) * np.pi / 30
    tilt = constants.tilt + np.interp(speed, *np.transpose(rotor.tilt_increase)) + errors["tilt"]
    (x, z), y = turn(wind[0], wind[2], tilt), wind[1]
    place = spin * time + THIRDS + each("lateral_position") / rotor.sensor_radius
    sine, cosine = np.sin(place), np.cos(place)
    paths = x + constants.k_alpha * (1 + errors["k_alpha"]) * (y * sine + z * cosine)
    lateral = np.arctan2(spin * rotor.sensor_radius - y * cosine + z * sine, x)
    response = rotor.lateral_response
    if response.table:
        paths *= 1 + np.interp(np.degrees(lateral), *np.transpose(response.table))
    else:
        paths *= (
            1 + response.amplitude * abs(np.sin(response.factor * lateral)) ** response.exponent
        )
    askew = np.radians(each("direction"))
    paths *= np.cos(askew) - np.sin(askew) * np.tan(lateral).clip(-10, 10)
    steeper = np.cos(np.radians(rotor.path_angle + each("path_angle")))
    gain = on_sphere(rotor, each("longitudinal_position")) / on_sphere(rotor, 0.0)
    gain = gain * steeper / np.cos(np.radians(rotor.path_angle)) * (1 + each("gain"))
    axis = place + np.radians(each("accelerometer_alignment"))
    sway = rotor.vibration.amplitude * np.sin(2 * np.pi * rotor.vibration.frequency * time)
    paths = paths * (gain * constants.k1 * (1 + errors["k1"])) + each("offset")
    return paths, sway * np.cos(axis) - 9.81 * np.sin(axis)


def converted(paths, accelerations, constants):
    (v1, v2, v3), (p1, p2, p3) = paths, accelerations
    mean = (v1 + v2 + v3) / 3
    a, b = (mean - v1) / constants.k2, (v3 - v2) / (np.sqrt(3) * constants.k2)
    sine, cosine = (p2 + p3 - 2 * p1) / 3, (p3 - p2) / np.sqrt(3)
    length = np.sqrt(sine**2 + cosine**2)
    x, z = turn(mean / constants.k1, (b * sine - a * cosine) / length, -constants.tilt)
    return x, -(a * sine + b * cosine) / length, z


def mean_speed(x, y, _):
    return np.sqrt(x * x + y * y).mean()


def speed_errors(case, speed, trials, seed):
    """A Monte Carlo of the calibrated path: normal inputs, in conditions across the class."""
    random, stated, ranges = np.random.default_rng(seed), case.uncertainty, case.campaign
    amplitudes = harmonic_amplitudes(case.turbulence, speed)
    intensities = [limit.at(speed) for limit in ranges.turbulence_intensity]
    low, high = np.transpose([intensities, ranges.inclination, ranges.yaw_misalignment])
    mounting = "longitudinal_position direction path_angle lateral_position accelerometer_alignment"
    results = np.empty(trials)
    for trial in range(trials):
        errors = {name: random.normal(0, getattr(stated, name), 3) for name in mounting.split()}
        errors |= {
            name: random.normal(0, getattr(stated, name)) for name in ("k1", "k_alpha", "tilt")
        }
        tunnel = random.normal() * np.array([stated.tunnel.gain, stated.tunnel.offset])
        errors["gain"], errors["offset"] = tunnel
        wind = nacelle_wind(draw_series(amplitudes, random), speed, *random.uniform(low, high))
        reported = mean_speed(*converted(*readings(case, wind, speed, errors), case.constants))
        results[trial] = reported - mean_speed(*wind) + random.normal(0, stated.data_acquisition)
    return results
