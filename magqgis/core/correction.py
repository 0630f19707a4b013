"""The rules that all corrections share: which fields change, what is recorded, and no repeats."""

from __future__ import annotations

import numpy as np

from .errors import MagqgisError
from .history import NOT_APPLIED
from .progress import Progress
from .rules import LAG_RECORDS, RECORDS
from .survey import VALUE_FIELDS, Survey

# The fields of a gradiometer's second sensor.
SECOND_SENSOR = ("anomaly_2", "tmi_2")
# Bits of DPAM's data spec. HGAM adds 80.
REAL_TIME_POSITIONS = 4
PENDING_BITS = {"diurnal": 2, "aircraft": 1}

_ESTIMATED = (*LAG_RECORDS, "corr_heading", "corr_level", "corr_microlevel")
_ALL_BITS, _CODES = 7, 8  # The three bits together, and the number of codes that they make.


class Correction:
    """One correction of one survey. `survey` and `values` are as they were without it.

    `field` is the field to work on; its twin, `tmi` or `anomaly`, changes with it.
    `is_common` says that a gradiometer's second sensor has the same error.
    With `is_one_of_several`, the record has the field's name even if there is no magnetic value.
    """

    def __init__(
        self,
        survey: Survey,
        kind: str,
        field: str | None,
        replace: bool,
        progress: Progress,
        *,
        is_common: bool = False,
        is_one_of_several: bool = False,
    ) -> None:
        survey.require_points()
        self._kind, self._progress = kind, progress
        self.field = survey.value_field(field)
        self._record = f"corr_{kind}"
        self._step = next(name for name, each in RECORDS.items() if each == self._record).split()[0]
        group: tuple[str, ...] = (self.field,)
        if self.field.lower() in VALUE_FIELDS:
            group = VALUE_FIELDS + SECOND_SENSOR * is_common
        elif is_one_of_several or any(survey.column(name) is not None for name in VALUE_FIELDS):
            group = SECOND_SENSOR if self.field.lower() in SECOND_SENSOR else group
            self._record += "_2" if group == SECOND_SENSOR else f"_{self.field}"
        self._changed = [name for name in group if survey.column(name) is not None]
        self.survey = self._undone(survey, replace)
        self.values = self.survey.numbers(self.field)

    def _undone(self, survey: Survey, replace: bool) -> Survey:
        if has_record(survey, self._record):
            if not replace:
                raise MagqgisError(
                    f"{survey.name} already has this correction, from {self._step}, in "
                    f"`{self._record}`. Set REPLACE to undo it and correct afresh."
                )
            applied = survey.numbers(self._record)
            restored: dict[str, np.ndarray | None] = {}
            for name in self._changed:
                kept = survey.known(self._kept(name))
                values = survey.numbers(name) + np.nan_to_num(applied)
                restored[name] = (
                    values if kept is None else np.where(np.isnan(applied), kept, values)
                )
                restored[self._kept(name)] = None
            survey = survey.with_columns(restored)
            tmi, igrf, anomaly = map(survey.known, ("tmi", "igrf", "anomaly"))
            if tmi is None or igrf is None or anomaly is None:
                return survey
            # An anomaly that was computed while the total field was NULL.
            is_lost = np.isnan(applied) & np.isnan(anomaly)
            return survey.with_columns({"anomaly": np.where(is_lost, tmi - igrf, anomaly)})
        bit, spec = self._pending_bit(), survey.known("data_spec")
        if bit and spec is not None and not (spec[np.isfinite(spec)].astype(int) & bit).all():
            if not replace:
                raise MagqgisError(
                    f"{survey.name} already has the {self._kind} correction, by its DPAM data "
                    "spec. Set REPLACE to correct it all the same."
                )
            self._progress.warn("The earlier correction is not on record, so this one adds to it.")
        return survey

    def _pending_bit(self) -> int:
        return PENDING_BITS.get(self._record.removeprefix("corr_"), 0)

    def _kept(self, name: str) -> str:
        return f"{name}_before_{self._kind}"

    def unchanged(self) -> Survey:
        """The survey with a record of zeros, for an estimate that is not applied."""
        zeros = {self._record: np.zeros(len(self.survey))}
        return self.survey.with_columns(zeros).after(self._step, NOT_APPLIED)

    def subtract(self, amount: np.ndarray) -> Survey:
        """The corrected survey. Where `amount` is NaN the value becomes NULL, and is kept aside."""
        columns: dict[str, np.ndarray] = {self._record: amount}
        for name in self._changed:
            values = self.survey.numbers(name)
            columns[name] = values - amount
            if (np.isnan(amount) & np.isfinite(values)).any():
                columns[self._kept(name)] = np.where(np.isnan(amount), values, np.nan)
        corrected = self.survey.with_columns(columns)
        changes_one_sensor = ("tmi" in self._changed) != ("tmi_2" in self._changed)
        if changes_one_sensor and corrected.column("difference") is not None:
            corrected = with_difference(corrected)
        spec = corrected.known("data_spec")
        if self._pending_bit() and spec is not None and np.isfinite(spec).all():
            corrected = corrected.with_columns(
                {"data_spec": spec.astype(np.int64) & ~self._pending_bit()}
            )
        known = amount[np.isfinite(amount)]
        if len(known):
            self._progress.info(
                f"Subtracted {known.min():.4g} to {known.max():.4g} from "
                f"{' and '.join(self._changed)}, and recorded that in `{self._record}`."
            )
        return corrected


def has_record(survey: Survey, record: str) -> bool:
    """Whether a correction has left its field. An estimate that was not applied leaves zeros."""
    values = survey.known(record) if record.startswith(_ESTIMATED) else None
    return survey.column(record) is not None and (values is None or bool(values.any()))


def sensors(survey: Survey, field: str | None) -> list[str | None]:
    """The fields to correct alike: the magnetic value stands for both sensors of a gradiometer."""
    is_value = field is None or field.lower() in VALUE_FIELDS
    second = next((name for name in SECOND_SENSOR if survey.known(name) is not None), None)
    has_first = any(survey.column(name) is not None for name in VALUE_FIELDS)
    return [field, second] if is_value and second and has_first else [field]


def with_difference(survey: Survey) -> Survey:
    """A gradiometer's `difference`, sensor 1 minus 2, and its upward `gradient` in nT/m."""
    first, second, separation = map(survey.known, ("tmi", "tmi_2", "separation"))
    if first is None or second is None:
        return survey
    survey = survey.with_columns({"difference": first - second})
    return (
        survey
        if separation is None
        else survey.with_columns({"gradient": (second - first) / separation})
    )


def data_spec(survey: Survey) -> np.ndarray:
    """DPAM's code for each point, 0 to 7. Positions are real-time unless it says not."""
    spec = survey.known("data_spec")
    codes = (
        np.full(len(survey), _ALL_BITS)
        if spec is None
        else np.nan_to_num(spec, nan=_ALL_BITS).astype(np.int64) % _CODES
    )
    for kind, bit in PENDING_BITS.items():
        if survey.known(f"corr_{kind}") is not None:
            codes &= ~bit
    return codes
