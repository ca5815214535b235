"""A two-zone cycle model of a turbocharged spark-ignition engine. README.md has its assumptions.

Run as a program, it reads a calibration as JSON on standard input and prints the results as JSON.
Units are SI, and angles are crank degrees after top dead centre, unless a name says otherwise.
"""

import json
import math
import sys
from dataclasses import dataclass

import numpy as np
from gases import Charge, Flame

CYLINDERS = 4
BORE = 0.086
STROKE = 0.086
ROD = 0.145
RPM = 2500
EXHAUST_OPENS = 140.0
PISTON_AREA = math.pi * BORE**2 / 4
SWEPT_VOLUME = PISTON_AREA * STROKE
PISTON_SPEED = 2 * STROKE * RPM / 60
SECONDS_PER_DEGREE = 1 / (6 * RPM)
BAR = 1e5

FRESH_TEMPERATURE = 325.0
RESIDUAL_TEMPERATURE = 1000.0
WALL_TEMPERATURE = 450.0
PORT_HEAT_LOSS = 0.2
OCTANE_NUMBER = 104.0
REFERENCE_BURN_DEGREES = 53.0
REFERENCE_FLAME_SPEED = 1.0

_WIEBE_RATE = 6.9
_WIEBE_EXPONENT = 3.5


@dataclass(frozen=True)
class Calibration:
    spark: float
    """Degrees before top dead centre."""
    phi: float
    """Fuel-air equivalence ratio."""
    egr: float
    """Recirculated exhaust, as a share of the intake's mass."""
    boost: float
    """Absolute manifold pressure in bar."""
    intake_close: float
    """Degrees after bottom dead centre."""
    compression: float
    """Geometric compression ratio."""

    @property
    def back_pressure(self) -> float:
        return (1.1 + 0.9 * max(self.boost - 1, 0)) * BAR

    def volume(self, angle: float) -> float:
        crank, radius = math.radians(angle), STROKE / 2
        height = radius * math.cos(crank) + math.sqrt(ROD**2 - (radius * math.sin(crank)) ** 2)
        return SWEPT_VOLUME / (self.compression - 1) + PISTON_AREA * (ROD + radius - height)


class Cylinder:
    """The gas of one cylinder from intake closing to exhaust opening, at one common pressure."""

    def __init__(self, calibration: Calibration) -> None:
        self.calibration = calibration
        self.angle = calibration.intake_close - 180
        self.volume = self.trapped_volume = calibration.volume(self.angle)
        self.pressure = self.peak_pressure = self.trapped_pressure = calibration.boost * BAR

        residual_volume = calibration.volume(0) * calibration.back_pressure / self.pressure
        residual = residual_volume / RESIDUAL_TEMPERATURE
        fresh = (self.volume - residual_volume) / FRESH_TEMPERATURE
        self.trapped_temperature = self.volume / (residual + fresh)
        dilution = 1 - (1 - calibration.egr) * fresh / (residual + fresh)

        self.charge = Charge(calibration.phi, dilution, self.trapped_temperature, self.pressure)
        self.flame = Flame(self.charge)
        self.mass = self.volume / self.charge.specific_volume
        self.burned = self.work = self.heat_loss = self.knock_integral = self.steepest_rise = 0.0

    def burn_duration(self) -> float:
        """Degrees from the spark to the end of the burn, from the flame speed at top centre."""
        squeeze = self.trapped_volume / self.calibration.volume(0)
        speed = self.charge.flame_speed(
            self.trapped_temperature * squeeze**0.32, self.trapped_pressure * squeeze**1.32
        )
        return REFERENCE_BURN_DEGREES * math.sqrt(REFERENCE_FLAME_SPEED / speed)

    def step(self, angle: float, burned: float) -> None:
        """Turn the crank to `angle`, by when the share `burned` of the mass has burned."""
        seconds = (angle - self.angle) * SECONDS_PER_DEGREE
        volume = self.calibration.volume(angle)
        zones = [(self.charge, self.mass * (1 - burned))]
        if burned:
            self.flame.swallow(self.charge, 1 - self.burned / burned)
            zones.append((self.flame, self.mass * burned))

        # First at constant pressure: each zone loses heat to its share of the walls.
        filled = sum(mass * zone.specific_volume for zone, mass in zones)
        conductance = self._wall_conductance() * seconds / filled
        for zone, mass in zones:
            loss = conductance * zone.specific_volume * (zone.temperature - WALL_TEMPERATURE)
            zone.settle(-loss, self.pressure)
            self.heat_loss += mass * loss

        # Then to the pressure at which both fit the cylinder, with dh = v dp by trapezoids.
        filled = sum(mass * zone.specific_volume for zone, mass in zones)
        shrink = (self.volume + volume) / 2 / filled
        yielding = shrink * sum(mass * zone.specific_volume * zone.r_by_cp for zone, mass in zones)
        pressure = self.pressure * (filled - yielding) / (volume - yielding)
        for zone, _ in zones:
            zone.compress(shrink * zone.specific_volume * (pressure - self.pressure), pressure)

        if burned:
            self.flame.form_nitric_oxide(seconds)
        end_gas = max(_part_below(0.9, self.burned, burned), _part_below(10, self.angle, angle))
        self.knock_integral += end_gas * seconds / self._ignition_delay(pressure)
        self.work += (self.pressure + pressure) / 2 * (volume - self.volume)
        rise = (pressure - self.pressure) / (angle - self.angle)
        self.steepest_rise = max(self.steepest_rise, rise)
        self.peak_pressure = max(self.peak_pressure, pressure)
        self.angle, self.volume, self.pressure, self.burned = angle, volume, pressure, burned

    def _wall_conductance(self) -> float:
        """Woschni's heat transfer coefficient times the area of the walls, in W/K."""
        heated = self.pressure * self.volume / (self.trapped_pressure * self.trapped_volume)
        motored = self.trapped_pressure * (self.trapped_volume / self.volume) ** 1.32
        speed = 2.28 * PISTON_SPEED
        if self.burned:
            excess = max(self.pressure - motored, 0) / self.trapped_pressure
            speed += (
                3.24e-3 * self.trapped_temperature * excess * SWEPT_VOLUME / self.trapped_volume
            )
        temperature = self.trapped_temperature * heated
        coefficient = 3.26 * BORE**-0.2 * (self.pressure / 1e3 * speed) ** 0.8 * temperature**-0.55
        return coefficient * (2 * PISTON_AREA + 4 * self.volume / BORE)

    def _ignition_delay(self, pressure: float) -> float:
        """Douaud and Eyzat's correlation for the unburned gas, in seconds."""
        fuel = 17.68e-3 * (OCTANE_NUMBER / 100) ** 3.402
        return fuel * (pressure / 101_325) ** -1.7 * math.exp(3800 / self.charge.temperature)


def run_cycle(calibration: Calibration, resolution: int = 1) -> Cylinder:
    """Compression, burn and expansion; the cylinder as the exhaust valve opens."""
    cylinder = Cylinder(calibration)
    spark, duration = -calibration.spark, cylinder.burn_duration()
    for angle in np.linspace(cylinder.angle, spark, 30 * resolution + 1)[1:].tolist():
        cylinder.step(angle, 0.0)
    burn_ends = min(spark + duration, EXHAUST_OPENS - 1)
    burn = np.linspace(spark, burn_ends, 48 * resolution + 1)[1:]
    expansion = np.linspace(burn_ends, EXHAUST_OPENS, 24 * resolution + 1)[1:]
    for angle in [*burn.tolist(), *expansion.tolist()]:
        progress = min((angle - spark) / duration, 1)
        cylinder.step(angle, -math.expm1(-_WIEBE_RATE * progress**_WIEBE_EXPONENT))
    return cylinder


def evaluate(params: dict[str, float], resolution: int = 1) -> dict[str, float]:
    """The objectives and constraints that study.toml names, and further outputs to keep."""
    calibration = Calibration(**params)
    cylinder = run_cycle(calibration, resolution)
    charge, flame, back_pressure = cylinder.charge, cylinder.flame, calibration.back_pressure

    bottom = calibration.volume(180)
    blowdown = (cylinder.pressure + back_pressure) / 2 * (bottom - cylinder.volume)
    gross = (
        cylinder.work + blowdown - cylinder.trapped_pressure * (bottom - cylinder.trapped_volume)
    )
    pumping = back_pressure - cylinder.trapped_pressure
    friction = (0.4 + 0.09 * PISTON_SPEED) * BAR + 0.005 * cylinder.peak_pressure
    brake_work = gross - (pumping + friction) * SWEPT_VOLUME
    grams_per_kwh = 3.6e9 * cylinder.mass / brake_work
    emitted = grams_per_kwh * (1 - charge.dilution)

    released = flame.temperature * (1 - flame.r_by_cp * (1 - back_pressure / cylinder.pressure))
    exhaust_celsius = released - PORT_HEAT_LOSS * (released - WALL_TEMPERATURE) - 273.15
    duration = cylinder.burn_duration()
    return {
        "fuel": grams_per_kwh * charge.fuel_fraction,
        "torque": CYLINDERS * brake_work / (4 * math.pi),
        "nox": emitted * flame.nox_fraction,
        "co": emitted * flame.frozen_carbon_monoxide(cylinder.pressure),
        "noise": cylinder.steepest_rise / BAR,
        "knock": cylinder.knock_integral,
        "peak_pressure": cylinder.peak_pressure / BAR,
        "exhaust": exhaust_celsius,
        "burn": duration * (_burn_progress(0.9) - _burn_progress(0.1)),
        "power_kw": CYLINDERS * brake_work * RPM / 120 / 1000,
        "half_burned_degrees": duration * _burn_progress(0.5) - calibration.spark,
    }


def _part_below(limit: float, start: float, end: float) -> float:
    """The share of a step in which a rising quantity is still below its limit."""
    return 1.0 if end <= limit else 0.0 if start >= limit else (limit - start) / (end - start)


def _burn_progress(burned: float) -> float:
    """The inverse of the Wiebe function: the share of the duration in which so much burns."""
    return (-math.log1p(-burned) / _WIEBE_RATE) ** (1 / _WIEBE_EXPONENT)


if __name__ == "__main__":
    print(json.dumps(evaluate(json.load(sys.stdin))))
