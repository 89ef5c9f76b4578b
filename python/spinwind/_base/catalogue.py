"""Every code that a message may have, with its usual level and its meaning.

A code is a promise: it keeps its name and its meaning in later releases.
"""

from __future__ import annotations

from typing import NamedTuple


class Entry(NamedTuple):
    topic: str
    level: str
    meaning: str
    can_be_accepted: bool


LEVELS = {
    "error": "No result was given.",
    "doubt": "The result is in doubt, so no verdict of it or of a later step is a pass.",
    "warning": "A result was given, and there is something to know about it.",
    "assumption": "Something that was not stated had to be assumed.",
    "run": "The run did not go as planned.",
    "accepted": "The user accepted the finding, so it is no doubt.",
}
# No judgement makes a lack of records untrue, and a stored sentence may be any finding.
_FIRM = (
    "short-campaign",
    "incomplete-database",
    "late-start",
    "short-comparison",
    "stored-sentence",
)
# By topic and by level.
_MEANINGS = {
    ("Refusals", "error"): {
        "bad-argument": "An argument is of the wrong kind, shape or size.",
        "bad-setting": (
            "A key of a settings file, or an option of reading, is unknown, absent or outside its "
            "limits."
        ),
        "option-needed": "The input or another option needs an option that was not given.",
        "options-conflict": "Two options, or an option and the input, do not go together.",
        "unreadable-file": "A file is absent, empty, damaged or no file.",
        "unknown-format": "A file is not of a format that is read here.",
        "newer-format": (
            "A later release stored the file, in a version that this one does not know."
        ),
        "unclear-layout": (
            "The header, the fields or the marks within numbers cannot be told from a text file."
        ),
        "absent-column": (
            "A column that is needed is not there under any name that is known for it."
        ),
        "ambiguous-column": "Two columns could be the one that is needed.",
        "unreadable-value": "A column that is needed has a cell that is no number.",
        "unclear-time": (
            "A time stamp cannot be read, could mean two times, or is absent where it is needed."
        ),
        "zone-mismatch": (
            "Some times have a zone and others have none, or they do not fit the zone that is "
            "stated."
        ),
        "mixed-intervals": (
            "Records of different lengths would be weighed or paired as if they were alike."
        ),
        "mixed-inputs": (
            "Inputs that must be alike differ in their columns, their units or their origin."
        ),
        "several-turbines": "A table holds more than one turbine, and none was chosen.",
        "wrong-unit": "A column or a limit cannot be in the unit that spinwind takes.",
        "opposite-sign": "A signal falls where it should rise, so its sign is reversed.",
        "cannot-join": (
            "The sources share no time stamp, or one lacks a stamp of its own for each record."
        ),
        "no-record-left": "A filter, or a choice of rows, leaves nothing.",
        "too-few-records": "The records, or the range that they cover, are too few for the method.",
        "does-not-fit": (
            "The records do not behave as the method needs, so no figure would mean anything."
        ),
        "bad-table": (
            "A laboratory's table or a list of spans lacks points, or holds impossible ones."
        ),
        "bad-curve": "A power curve, or a maker's file, is not whole or contradicts itself.",
        "bad-site-layout": "The layout lacks a name, a place or a size, or has one that cannot be.",
        "constants-unclear": "It cannot be told which constants hold for the records.",
        "past-limit": "The input is larger than a stated limit.",
        "no-result": "The result, or the part of it that is asked for, was not made.",
        "file-changed": "A file changed while it was read.",
        "input-protected": (
            "An output would replace an input, or a file that spinwind did not write."
        ),
        "cannot-write": "An output cannot be written. What was there before is unchanged.",
        "output-busy": "Another run is writing the same output.",
        "cluster-failed": (
            "The Dask cluster cannot be reached, has another release, or failed a task."
        ),
        "run-failed": "The run stopped for a reason that does not lie in its input.",
        "internal-error": "spinwind itself is at fault. Please report it.",
        "strict": (
            "A strict run met a doubt, or had to leave input out. Its value `cause` is that code."
        ),
        "store-unreachable": (
            "A store did not answer. The output is unchanged, and the next run resumes."
        ),
    },
    ("Reading", "warning"): {
        "unreadable-rows": "Some rows or cells of a file cannot be read, and are left out.",
        "read-as-text": (
            "A column that nothing needs has a cell that is no number, so all of it is kept as "
            "text."
        ),
        "no-rows": "A file has a header and no rows.",
        "empty-rows": (
            "Rows with no value are passed over, in a file whose times are counted from its first "
            "row."
        ),
        "cut-last-row": (
            "The last row has no line end and a short last value, as when a file is copied while "
            "it is written."
        ),
        "rows-without-time": "Rows that have no time are left out.",
        "duplicate-rows": "Rows that repeat an earlier one exactly are left out.",
        "conflicting-rows": (
            "Rows repeat a time stamp with other values. The first of each stamp is kept."
        ),
        "stray-stamps": (
            "Rows whose stamp is far from all the others are left out, as after a reset of the "
            "clock."
        ),
        "repeated-hour": (
            "Rows of an hour that came twice are left out, since their order does not show which "
            "hour they are from."
        ),
        "interval-changes": "The time between records changes within the file.",
        "written-on-change": "A status is written only when it changes, so most rows lack it.",
        "likely-marker": "A number that loggers write for a missing value stands out in a column.",
        "thousands-or-decimals": (
            "A mark may set thousands apart, though it was read as the decimal mark."
        ),
        "unknown-unit": (
            "The header gives a unit that is not known, so the column is taken to be in spinwind's "
            "own. It is a doubt where the column is asked for."
        ),
        "zone-against-header": "The header names a zone, and another was stated.",
        "option-unused": "An option does not apply to this input, and has no effect.",
        "more-files": "Further files have faults that are not listed one by one.",
        "stored-sentence": (
            "A warning that was stored before messages had codes. Run the step again to get its "
            "code."
        ),
        "clock-steps-back": "The clock was set back, so a stretch of time has two sets of rows.",
        "unlikely-dates": (
            "The stamps lie in the future, or before any logger, as counts from another epoch do."
        ),
    },
    ("Reading", "assumption"): {
        "garbled-text": (
            "A settings file is not UTF-8, and some of its letters look wrong as they were read."
        ),
        "outer-product": (
            "A column vector and a plain vector were given together, so every value is paired with "
            "every other."
        ),
    },
    ("Samples", "doubt"): {
        "instrument-fault": (
            "The samples show a dead, miswired, noisy or mistimed sensor, which spoils the "
            "statistics."
        ),
        "stuck-accelerometer": (
            "In a stream, an accelerometer proved to be stuck after periods with its samples had "
            "been given."
        ),
        "interleaved-files": (
            "Two files cover the same time with different stamps, so they may be of two turbines "
            "or two clocks."
        ),
    },
    ("Samples", "warning"): {
        "mostly-rejected": "Over half of the samples are rejected for one cause.",
        "accelerometer-check": (
            "In some periods many samples fail the check that the accelerometers measure gravity."
        ),
        "mean-correction": (
            "The sensors need different corrections, but box output with no azimuth can take only "
            "their mean."
        ),
        "wiring-unused": "The turbine file states a wiring, which box output cannot take.",
        "rate-not-as-stated": "The stamps show another sampling rate than the one that is stated.",
        "rate-unknown": "One sample shows no sampling rate, so the coverage is not known.",
        "rate-varies": "The sampling rate differs from period to period.",
        "sparse-rows": "The rows are further apart than one period.",
        "late-rows": "A stream got rows after their period had been given, and left them out.",
        "clock-jump": (
            "A stream's clock jumped ahead and came back. The stream goes on at the old time."
        ),
    },
    ("Samples", "run"): {
        "file-left-out": (
            "One file of several cannot be read, and the run went on without it. Its value `cause` "
            "is the refusal's code."
        ),
        "output-shrank": "The new output lacks periods or rows that the one it replaced had.",
        "damaged-state": "Part of an incremental run's state was damaged, and was computed again.",
        "no-workers": "The Dask scheduler has no worker yet.",
    },
    ("Constants and recalibration", "warning"): {
        "constants-assumed": (
            "Statistics do not record which constants they were computed with, and the choice "
            "matters."
        ),
        "constants-change": "The turbine's constants change within the records.",
        "constants-not-as-stated": (
            "A table records other constants than those that are stated for it. Its own count."
        ),
        "constants-unstated": (
            "The constants of the records or of the transfer function are not known, so they "
            "cannot be compared."
        ),
        "constants-differ": (
            "The records were made with other constants than the transfer function."
        ),
    },
    ("Constants and recalibration", "assumption"): {
        "recalibrated-already": (
            "The input records other constants than the old ones that are stated, so it may be "
            "corrected twice."
        ),
        "means-alone": (
            "Means are recalibrated without their deviations, which biases the speed where k_alpha "
            "changes."
        ),
        "turbulence-assumed": (
            "The angles' deviations are absent, so a usual structure of turbulence stands in for "
            "them."
        ),
        "outside-validity": (
            "In some periods the wind wanders too much for statistics to be recalibrated well."
        ),
        "columns-dropped": (
            "Columns that depend on the constants cannot be recalibrated, and are dropped."
        ),
    },
    ("Records and screens", "warning"): {
        "impossible-values": (
            "Values that are markers, or outside the physical range, are left out."
        ),
        "dead-sensor": (
            "An anemometer reads next to nothing while another sensor shows wind. Those records "
            "are left out."
        ),
        "frozen-values": (
            "A column keeps one value for far longer than its resolution explains. Those records "
            "are left out."
        ),
        "frozen-vane": (
            "A direction keeps one value while there is wind. Those records are left out."
        ),
        "wild-power": "Powers far beyond all that the turbine otherwise gives are left out.",
        "lost-sensor": (
            "A calibration leaves out the periods that were computed from fewer than three sonics."
        ),
        "fewer-sensors": "Some periods were computed from fewer than three sonics, and are used.",
        "records-left-out": "One of the analysis's own tests left records out.",
        "outlying-records": "Records far from a fit were kept.",
        "idle-filter": (
            "A filter removes nothing, so it may test the wrong column or have the wrong unit."
        ),
        "near-stamps": (
            "A join lost records whose stamps are close to the other source's, but not equal."
        ),
        "stamps-moved-twice": (
            "Stamps were moved to the starts of their periods, and a clock offset moves them again."
        ),
        "mixed-log": (
            "A log of excluded spans has several kinds of event or several turbines, and all of "
            "them are excluded."
        ),
        "empty-spans": "Rows of a log that take no time exclude nothing.",
        "nothing-excluded": "The choice of rows leaves no row of the log.",
        "unknown-sensor-in-log": (
            "Rows of a log name a sensor that no column is called, and are not applied."
        ),
        "straight-line": (
            "An export drew a straight line across an outage. Those records are left out."
        ),
        "open-span": (
            "An alarm has no end though later ones follow, so all time after it is excluded."
        ),
    },
    ("Records and screens", "doubt"): {
        "mostly-faulty": (
            "A screen left out most records of a column, so the others cannot be trusted."
        ),
        "suspect-unit": "A column lies within its range, but fits another unit better.",
        "reversed-power": "The power is negative while the turbine produces.",
        "low-plateau": "The power levels off far below the rated power.",
        "suspect-directions": (
            "A direction never changes, or was averaged across north as plain numbers."
        ),
        "mixed-turbines": "Many records repeat a time stamp, as in a table of several turbines.",
        "clock-shift": "Two sources agree clearly better with one of them moved in time.",
        "copied-values": "Two anemometers give the same values, so one was copied from the other.",
        "unrelated-speeds": "Two speeds that should agree are poorly correlated.",
        "still-rotor": "The turbine produces while its rotor is said to stand still.",
        "step-change": (
            "A sensor, or the difference between two, changes suddenly and stays changed."
        ),
        "drift": "The difference between two sensors grows steadily through the campaign.",
        "outlying-speeds": "Two speeds are far apart in enough records to move their mean ratio.",
        "stops": "The turbine stands still in good wind, in records that count as production.",
        "curtailment": (
            "The turbine is held below its curve, in records that count as normal production."
        ),
        "surplus-power": (
            "The turbine gives far more than the measured speed allows, for hours on end."
        ),
    },
    ("Sites and masts", "doubt"): {
        "wakes-elsewhere": "The wakes in the records are not where the layout puts them.",
        "wake-not-in-layout": "The records show a wake in a sector that the layout leaves free.",
        "sensor-lost": "One anemometer of a pair gives nothing in the last days of the campaign.",
        "wakes-off-booms": "The mast's wakes are not where the directions of the booms put them.",
        "layout-mirrored": (
            "The wakes in the records fit the mirror image of the layout, as with exchanged axes."
        ),
        "suspect-layout": (
            "A layout contradicts its own other coordinates, or has a size that no farm has."
        ),
    },
    ("Sites and masts", "warning"): {
        "neighbour-too-near": (
            "A neighbour is nearer than the formula for disturbed sectors allows."
        ),
        "taken-for-a-mast": "A row of the layout has no rotor diameter, and is taken to be a mast.",
        "no-free-sector": "Every direction is disturbed.",
        "comparison-fails": "The in-situ comparison fails in some bins.",
        "wide-sector": "The in-situ comparison's sector is wider than it should be.",
        "long-database": "A database of the in-situ comparison is longer than it should be.",
        "few-directions": "The records cover too few directions to determine a sine.",
        "sine-explains-little": (
            "The fitted distortion explains little of the difference between the anemometers."
        ),
        "outside-formula": (
            "The anemometer is nearer to the mast, or further from it, than the formula was made "
            "for."
        ),
        "mast-deficit": (
            "The mast slows the wind at the anemometer by a known amount, which is not corrected."
        ),
        "drift-not-counted": (
            "Nothing states how the anemometer changed since its calibration, so that counts as 0."
        ),
        "boom-angle": "The boom does not point where the mast disturbs the wind least.",
        "mounting-fails": "The mounting breaks one of the rules.",
        "mounting-unchecked": "The mast file lacks what one of the rules needs.",
        "mast-distance": "The mast is over four rotor diameters from its turbine.",
    },
    ("Calibration", "warning"): {
        "check-failed": (
            "One of a calibration's acceptance checks is not met. Its value `check` says which."
        ),
        "weak-method": (
            "The method that was chosen scatters more, or is more biased, than the usual one."
        ),
        "filter-not-applied": "The records lack a column that the method usually filters by.",
        "state-unknown": "Nothing in the records tells whether the turbine was running.",
        "state-left-out": "The records of one of the turbine's states give no factor.",
        "k-alpha-uncalibrated": (
            "k1 is found with a k_alpha that seems to be a default, whose error then enters k1."
        ),
        "outlying-turbine": "One turbine's k_alpha lies far from the mean of its type.",
        "coverage-factor-assumed": "A certificate states an uncertainty with no coverage factor.",
        "uncertainty-filled-in": (
            "A certificate lacks an uncertainty at some points, and the largest of the others is "
            "used."
        ),
        "certificate-line-differs": (
            "A certificate's printed line is not the one that its own points give."
        ),
        "incomplete-rows": "Rows of a laboratory's table that lack a value are left out.",
        "short-sweep": "The sweep of angles is too short to determine the response.",
        "vertical-vibration": (
            "The nacelle vibrates more up and down than sideways, which the model lacks."
        ),
        "gravity-off": "Rows in which the accelerometers do not measure gravity are left out.",
    },
    ("Uncertainty and classification", "warning"): {
        "term-not-counted": (
            "No figure is stated for a source of uncertainty, so the total leaves it out."
        ),
        "no-uncertainty": "The result has no combined uncertainty, for want of a stated one.",
        "k1-counted-twice": (
            "The spinner's budget holds the uncertainty of k1, which a transfer function absorbs."
        ),
        "bias-exceeds-uncertainty": "A known bias is larger than the combined uncertainty.",
        "beyond-class-speeds": (
            "A class is defined from 4 to 16 m/s, and is used outside that range."
        ),
        "budget-not-confirmed": (
            "Monte Carlo gives a clearly larger error than the budget's sum of squares."
        ),
        "tolerance-not-reached": (
            "Monte Carlo stopped at the most trials that it allows, before it reached the "
            "tolerance."
        ),
        "few-trials": (
            "Too few trials lie beyond the ends of the coverage interval to place them well."
        ),
        "beyond-table": "Some of the simulated wind lies beyond a table of the sensor's response.",
        "cup-stalls": "The simulated cup stops in lulls.",
        "unlike-a-cup": "The fitted figures are unlike those of any cup, so a unit may be wrong.",
        "unsteady-run": "The tunnel's speed varies within a run.",
        "poor-step-fit": "A run does not follow an exponential.",
        "one-sided-steps": (
            "All steps start from one side of equilibrium, so the other side is not known."
        ),
        "response-unclassifiable": (
            "The fitted table of response cannot be used for a classification."
        ),
        "few-response-directions": (
            "The sonic's response is known in too few directions to show the wake of each strut."
        ),
        "repeated-points": "Points of the response that are given twice differ, and were averaged.",
        "few-samples": "A type's class rests on fewer anemometers than it should.",
        "class-exceeded": "In the field, the anemometer deviates by more than its class allows.",
        "no-turbulence": "Some records have no turbulence at all.",
    },
    ("Performance", "warning"): {
        "short-campaign": "The records hold fewer hours than a complete database needs.",
        "incomplete-database": (
            "The records start too late, or do not reach high enough wind without a gap."
        ),
        "thin-bins": "Some bins have too few records.",
        "missing-bins": "The AEP bridges bins that are missing with a straight line.",
        "empty-bins": "Bins with no records are left out of a curve.",
        "interpolated-bin": "One incomplete bin is filled from its neighbours.",
        "past-cut-out": "Bins above the cut-out speed give no power.",
        "no-positive-power": "No bin has a positive power.",
        "not-normalised": "No air density is known, so the curve is that of the site's own air.",
        "reference-lacks-speeds": (
            "The reference does not cover all bins of the curve, and those are not compared."
        ),
        "no-category-b": (
            "The wind speed's uncertainty is not stated, so the curve has no category B."
        ),
        "spinner-term-missing": (
            "A curve by spinner was given the uncertainty of a curve by mast, which is too small."
        ),
        "no-thrust": (
            "The exported curve has no measured thrust coefficient, which is written as 0."
        ),
        "outside-transfer-function": (
            "Some speeds lie outside the transfer function's bins, and get no free wind."
        ),
        "transfer-function-incomplete": (
            "The transfer function was made from an incomplete database."
        ),
        "transfer-function-falls": "The free wind does not rise from one bin to the next.",
        "odd-induction": (
            "The spinner's speed differs from the mast's by more than a rotor's induction explains."
        ),
        "curves-differ": "The power curves by spinner and by mast differ by more than the limits.",
        "no-power-to-check": (
            "Without the power, neither the function's consistency nor its range is checked."
        ),
        "other-season": (
            "The records are from another season than the transfer function, so a seasonal term is "
            "added."
        ),
        "season-unknown": "The transfer function does not say when it was measured.",
        "other-path": "The means were made in another way than the spinner's uncertainty supposes.",
        "yaw-loss-held": "In some bins the misalignment is too wide for the formula of the loss.",
        "few-days": "The records span too few days for their scatter to give a sound uncertainty.",
        "wind-assumed": "The site's wind is not stated, so a usual one is taken.",
        "turned-direction": (
            "The direction at one height is opposite to that at the next. Those records are left "
            "out."
        ),
    },
    ("Performance", "doubt"): {
        "late-start": (
            "The curve begins where the turbine already produces, so its AEP lacks the lighter "
            "wind."
        ),
        "short-comparison": "Two curves share too few bins to show that they agree.",
        "odd-bins": "The power of some bins leaps away from that of their neighbours.",
        "one-curve-normalised": "Only one of two curves is normalised to an air density.",
        "turbulence-differs": (
            "Two curves are for different turbulence, and cannot be brought to the same."
        ),
        "curve-not-level": (
            "The curve ends before it levels out, so the effect of turbulence on it is uncertain."
        ),
        "not-free-wind": (
            "A speed that should be the free wind's is that of an anemometer on the turbine."
        ),
        "hub-speed-differs": (
            "The speed that is given for the hub is far from the profile's at that height."
        ),
        "rotor-not-spanned": "The heights of a profile do not span the rotor.",
        "transfer-function-in-doubt": "A finding put the transfer function's own records in doubt.",
        "yaw-at-standstill": (
            "Records in which the nacelle does not follow the wind shift the mean yaw misalignment."
        ),
        "past-betz": (
            "The power coefficient passes Betz's limit, so the speed reads low or the diameter is "
            "wrong. In light wind alone it is a warning."
        ),
        "no-transfer-function": (
            "The speed is a spinner's own, which the rotor has slowed, so a curve on it reads high."
        ),
        "unrelated-angles": (
            "A vane and the spinner hardly move together, as with a wrong clock or another turbine."
        ),
        "opposite-signs": "A vane and the spinner count their angles in opposite senses.",
    },
    ("Farms and campaigns", "warning"): {
        "turbine-unfinished": "Some steps of a turbine failed, so a fault of it may be missed.",
        "turbine-not-compared": (
            "A turbine has too few records of normal production beside a sound neighbour's."
        ),
        "turbine-left-out": (
            "One turbine's records cannot be used, and the others are judged without it."
        ),
        "too-short-to-watch": "A turbine has too few days of normal production to show a change.",
        "few-turbines": (
            "With under three turbines, it can seldom be told which one changed, or in what."
        ),
        "another-change": (
            "The turbine or a neighbour changed at another time too, and those records are not "
            "used."
        ),
    },
    ("Farms and campaigns", "run"): {
        "changed-leftover": (
            "A result of an earlier run was changed since, and is left where it is."
        ),
    },
    ("Reading", "doubt"): {
        "stored-on-change": (
            "Rows were stored only when a value moved, so plain means weigh gusts too much."
        ),
    },
}
CATALOGUE = {
    code: Entry(topic, level, meaning, level != "error" and code not in _FIRM)
    for (topic, level), meanings in _MEANINGS.items()
    for code, meaning in meanings.items()
}
