"""A netlist as parsed text, before any PDK corner gives it numbers."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from charz._errors import InputError, unknown
from charz._pdk.library import Pdk
from charz._spice.blocks import Block, parse_blocks
from charz._spice.statements import Reader, Statement, split_statements

_log = logging.getLogger("charz")

# What a test bench leaves behind. Any other directive could change the circuit, so it is refused.
_BENCH_DIRECTIVES = frozenset(
    ".control .tran .dc .ac .op .noise .tf .four .save .print .plot .probe .meas .measure "  # noqa: SIM905
    ".ic .nodeset .temp .option .options .opt .width".split()
)
_HARMLESS_DIRECTIVES = frozenset({".end", ".title", ".global"})


@dataclass(frozen=True, eq=False)
class Netlist:
    top: Block
    subcircuit: Block
    global_nodes: frozenset[str]
    text: str  # with every include written out

    def wrapped(self, text: str) -> "Netlist":
        """With one more subcircuit on top, which may use all the others."""
        (wrapper,) = parse_blocks(split_statements(text, "chain")).subcircuits.values()
        top = replace(self.top, subcircuits=self.top.subcircuits | {wrapper.name: wrapper})
        return Netlist(top, wrapper, self.global_nodes, self.text + text)

    def with_wiring(self, farads: Mapping[str, float]) -> "Netlist":
        """With capacitors to ground on the subcircuit's own nodes. A name may hold `*`."""
        block = self.subcircuit
        words = [element.fields()[0] for element in block.elements]
        nodes = dict.fromkeys(n for w in words for n in (w[1:3] if w[0][0] in "rc" else w[1:-1]))
        lines: list[str] = []
        for pattern, value in farads.items():
            wanted = re.escape(pattern.lower()).replace(r"\*", ".*")
            matches = [node for node in nodes if re.fullmatch(wanted, node)]
            if not matches:
                raise InputError(f"wiring: {unknown('node', pattern, nodes)}")
            lines += [f"cwiring{len(lines) + i} {n} 0 {value!r}\n" for i, n in enumerate(matches)]
        added = "".join(lines)
        wired = replace(block, elements=block.elements + split_statements(added, "wiring"))
        top = replace(self.top, subcircuits=self.top.subcircuits | {block.name: wired})
        return Netlist(top, wired, self.global_nodes, self.text + added)


def read_netlist(path: Path, pdk: Pdk, subcircuit: str | None = None) -> Netlist:
    return _from_statements(list(_reader(pdk).read(path)), str(path), subcircuit)


def netlist_of_text(text: str, pdk: Pdk, subcircuit: str | None = None) -> Netlist:
    """Its includes are relative to the working folder."""
    statements = _reader(pdk).expand(split_statements(text, "<circuit>"), Path("<circuit>"))
    return _from_statements(list(statements), "<circuit>", subcircuit)


def _reader(pdk: Pdk) -> Reader:
    def is_the_library(statement: Statement, included: Path) -> bool:
        if included.name not in (pdk.entry_file.name, *pdk.description.prelude):
            return False
        _log.warning("%s: ignored; charz loads the library at the chosen corner", statement.place)
        return True

    return Reader(skips=is_the_library)


def _from_statements(statements: list[Statement], label: str, subcircuit: str | None) -> Netlist:
    text = "".join(statement.text + "\n" for statement in statements)
    return _netlist(parse_blocks(statements), text, label, subcircuit)


def parse_netlist(text: str, label: str, subcircuit: str | None = None) -> Netlist:
    return _netlist(parse_blocks(split_statements(text, label)), text, label, subcircuit)


def _netlist(top: Block, text: str, label: str, subcircuit: str | None) -> Netlist:
    for directive in top.directives:
        if directive.keyword not in _BENCH_DIRECTIVES | _HARMLESS_DIRECTIVES:
            raise directive.error(f"`{directive.text[:60]}` is not supported")
    for repeat in top.repeats:
        if _body(repeat) != _body(top.subcircuits[repeat.name]):
            place = repeat.header.place if repeat.header else label
            raise InputError(f"{place}: subcircuit {repeat.name} is defined twice, differently")
    chosen = _choose(top, label, subcircuit)
    bench = top.elements + [d for d in top.directives if d.keyword in _BENCH_DIRECTIVES]
    if bench:
        _log.warning(
            "%s: ignored %d line(s) of test bench outside the subcircuits, starting with `%s`",
            bench[0].place,
            len(bench),
            bench[0].text[:40],
        )
    declared = (d.fields()[0][1:] for d in top.directives if d.keyword == ".global")
    return Netlist(top, chosen, frozenset(node for nodes in declared for node in nodes), text)


def _body(block: Block) -> object:
    parameters = {name: definition.expression for name, definition in block.parameters.items()}
    return block.pins, parameters, [element.fields() for element in block.elements]


def _choose(top: Block, label: str, name: str | None) -> Block:
    if not top.subcircuits:
        raise InputError(f"{label}: no .subckt found; wrap the circuit in .subckt and .ends")
    if name is not None:
        if name.lower() not in top.subcircuits:
            raise InputError(f"{label}: {unknown('subcircuit', name, top.subcircuits)}")
        return top.subcircuits[name.lower()]
    used = {
        word
        for block in top.subcircuits.values()
        for element in block.elements
        if element.keyword.startswith("x")
        for word in element.fields()[0][-1:]
    }
    roots = [name for name in top.subcircuits if name not in used] or list(top.subcircuits)
    if len(roots) != 1:
        raise InputError(f"{label}: choose a subcircuit with --subckt: {', '.join(roots)}")
    return top.subcircuits[roots[0]]
