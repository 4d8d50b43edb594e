"""A design, resolved against a PDK and a set of conditions."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from charz._errors import InputError
from charz._flow.arguments import Values, analysis_of, conditions_of
from charz._flow.design import Design, find_design, read_design
from charz._flow.subject import Condition, Subject, subject_of
from charz._pdk.library import Pdk
from charz._templates import render


@dataclass(frozen=True)
class Project:
    path: Path
    design: Design
    pdk: Pdk
    conditions: list[Condition]

    @classmethod
    def open(
        cls,
        design: str | Path,
        pdk: str | Path | None,
        conditions: tuple[Values | None, Values | None, Values | None],
        options: Mapping[str, object],
    ) -> "Project":
        path = find_design(design, pdk)
        read = read_design(path)
        read = read.model_copy(update={"analysis": analysis_of(read.analysis, options)})
        kit = Pdk(pdk or read.pdk)
        return cls(path, read, kit, conditions_of(kit, read.conditions, *conditions))

    def subjects(self) -> list[Subject]:
        """Each cell, checked against the models of every corner."""
        subjects = []
        corners = list(dict.fromkeys(condition.corner for condition in self.conditions))
        for name, cell in self.design.cells.items():
            try:
                subject = subject_of(name, cell, self.pdk, self.design.analysis, corners[0])
                for corner in corners:
                    subject.check(corner)
            except InputError as error:
                raise InputError(f"{self.path}: cells.{name}: {error}") from error
            subjects.append(subject)
        return subjects


def netlist_files(subjects: list[Subject]) -> dict[str, str]:
    return {
        f"{subject.name}.spice": render(
            "cells/file.spice.j2",
            pdk=subject.pdk.description,
            cell=subject.netlist.text,
            chain=subject.chain and subject.chain_text(subject.chain),
        )
        for subject in subjects
    }
