"""The conversion in plain NumPy, in the papers' four steps, and period statistics in pandas."""

import numpy as np
import pandas as pd

G = 9.81
SPACING = np.radians([0.0, 120.0, 240.0])


def accelerations(azimuth, tangential=0.0):
    return tuple(-G * np.sin(np.radians(azimuth) + shift) + tangential for shift in SPACING)


def azimuth(p1, p2, p3):
    sine = (p2 + p3 - 2 * p1) / (3 * G)
    cosine = (p3 - p2) / (np.sqrt(3) * G)
    return np.degrees(np.arctan2(sine, cosine)) % 360


def inflow(v1, v2, v3, box):
    """U, and α and θ in radians."""
    mean = (v1 + v2 + v3) / 3
    across = box.k1 * np.sqrt(3 * (v1 - mean) ** 2 + (v2 - v3) ** 2)
    alpha = np.arctan2(across, np.sqrt(3) * box.k2 * mean)
    theta = np.arctan2(v2 - v3, np.sqrt(3) * (v1 - mean)) + np.pi
    return mean / (box.k1 * np.cos(alpha)), alpha, theta


def components(v1, v2, v3, box, rotor):
    size, alpha, theta = inflow(v1, v2, v3, box)
    phi, tilt = np.radians(rotor), np.radians(box.tilt)
    x, across = size * np.cos(alpha), size * np.sin(alpha)
    y, z = -across * np.sin(phi + theta), -across * np.cos(phi + theta)
    return x * np.cos(tilt) + z * np.sin(tilt), y, z * np.cos(tilt) - x * np.sin(tilt)


def convert(v1, v2, v3, box, rotor):
    x, y, z = components(v1, v2, v3, box, rotor)
    speed = np.sqrt(x**2 + y**2)
    return speed, np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, speed))


def invert(speed, yaw, inclination, box, rotor):
    yaw, tilt = np.radians(yaw), np.radians(box.tilt)
    x, y, z = speed * np.cos(yaw), speed * np.sin(yaw), speed * np.tan(np.radians(inclination))
    x, z = x * np.cos(tilt) - z * np.sin(tilt), z * np.cos(tilt) + x * np.sin(tilt)
    size, alpha = np.sqrt(x**2 + y**2 + z**2), np.arctan2(np.sqrt(y**2 + z**2), x)
    theta = np.arctan2(-y, -z) - np.radians(rotor)
    return tuple(
        size * (box.k1 * np.cos(alpha) - box.k2 * np.sin(alpha) * np.cos(theta - shift))
        for shift in SPACING
    )


def recalibrate(speed, yaw, inclination, old, new):
    return convert(*invert(speed, yaw, inclination, old, 0.0), new, 0.0)


def statistics(time, speed, yaw, inclination, period="600s"):
    """Of the samples whose speed is not NaN."""
    angle = np.radians(yaw)
    samples = pd.DataFrame(
        {
            "speed": speed,
            "inclination": inclination,
            "sine": np.sin(angle),
            "cosine": np.cos(angle),
            "ux": speed * np.cos(angle),
            "uy": speed * np.sin(angle),
            "uz": speed * np.tan(np.radians(inclination)),
        }
    ).set_index(pd.DatetimeIndex(time, name="time").as_unit("ns"))
    samples = samples.dropna()
    groups = samples.groupby(samples.index.floor(period))
    mean, std = groups.mean(), groups.std(ddof=0)
    spread = np.sqrt((1 - mean.sine**2 - mean.cosine**2).clip(lower=0))
    columns = {
        "count": groups.size(),
        "speed_mean": mean.speed,
        "speed_std": std.speed,
        "speed_min": groups.speed.min(),
        "speed_max": groups.speed.max(),
        "yaw_misalignment_mean": np.degrees(np.arctan2(mean.sine, mean.cosine)),
        "yaw_misalignment_std": np.degrees(
            np.arcsin(spread) * (1 + (2 / np.sqrt(3) - 1) * spread**3)
        ),
        "inclination_mean": mean.inclination,
        "inclination_std": std.inclination,
        "turbulence_intensity": std.speed / mean.speed,
    }
    offsets = samples - groups.transform("mean")
    for a in ("ux", "uy", "uz"):
        columns |= {f"{a}_mean": mean[a], f"{a}_variance": std[a] ** 2}
    for a, b in (("ux", "uy"), ("ux", "uz"), ("uy", "uz")):
        product = offsets[a] * offsets[b]
        columns[f"{a}_{b}_covariance"] = product.groupby(samples.index.floor(period)).mean()
    return pd.DataFrame(columns)
