"""Runs whichever converter an annotation describes."""

from importlib import import_module

from charz._annotation.cells import Failure
from charz._annotation.file import Annotation, Point
from charz._annotation.specs import CONVERTER
from charz._errors import PointError
from charz._systems.evaluation import Evaluation

# Each folder has an `evaluate` module, imported only when its converter is asked for.
_FOLDERS = {"tm-adc": "tm_adc"}


def points_for(annotation: Annotation, point: Point) -> list[Point]:
    """The point, and for the first of a corner and supply, that one's other temperatures too."""
    group = [p for p in annotation.points if (p.corner, p.vdd) == (point.corner, point.vdd)]
    return list({p.temp: p for p in group}.values()) if group[0] is point else [point]


def evaluate(annotation: Annotation, point: Point, seed: int) -> Evaluation:
    result = _evaluate(annotation, points_for(annotation, point), seed)
    if not point.before_layout:
        return result
    drawn = point.model_copy(update={"cells": point.cells | point.before_layout})
    return result.model_copy(update={"before_layout": _evaluate(annotation, [drawn], seed).values})


def _evaluate(annotation: Annotation, points: list[Point], seed: int) -> Evaluation:
    converter = annotation.converter
    if converter is None:
        return Evaluation()
    module = import_module(f"charz._systems.{_FOLDERS[converter.kind]}.evaluate")
    try:
        result: Evaluation = module.evaluate(
            converter, points, annotation.specs.get(CONVERTER, {}), seed
        )
    except PointError as error:
        return Evaluation(failures=[Failure(what="model", reason=error.reason)])
    return result
