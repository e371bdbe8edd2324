"""What is wrong with a rule, in a few words and with the user's own line."""

import re
from itertools import chain, pairwise
from pathlib import Path

from bml_od.messages.errors import InputError, suggest
from bml_od.rules.bytecode import ATTRIBUTES, instructions
from bml_od.rules.freezing import RANDOM
from bml_od.rules.frozen import Unseen, parts_of
from bml_od.rules.memory import MEMORY
from bml_od.rules.rule import Rule

_CHANGES_A_GLOBAL = "a rule cannot change a global"
# What to say for each of numba's messages.
_REASONS = {
    r"name '(\w+)' is not defined": "{} is not defined, or calls itself",
    r"Unset variable '(\w+)'": "on some path, {} has no value; give it one at the top",
    r"Sets '([\w ]+)'": "a rule cannot set {}; put the new value in a variable of your own",
    r"(?s)[Ss]etitem.*\((?:readonly |UniTuple|Tuple)|Cannot modify readonly": _CHANGES_A_GLOBAL,
    r"Untyped global name '(\w+)'": "numba cannot compile {}",
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'": "numba cannot compile {1}.{0}",
    r"No implementation of function Function\(<[\w -]*?'?([\w.]+)'?(?: at \w+)?>": (
        "numba cannot compile {} for these values"
    ),
    r"(?i)can't unify return type": "it must return a number on every path",
}
_COMPARISONS = ("COMPARE_OP", "CONTAINS_OP")

Where = tuple[str, int | None]
"""A file and a line."""


def about_line(rule: Rule, reason: str, where: Where | None = None) -> str:
    """With that line below, or else the rule's first."""
    assert rule.code
    file, line = where or (rule.code.code.co_filename, rule.code.code.co_firstlineno)
    quoted = ""
    for part in rule.code.functions:
        lines, first = part.source.splitlines(), part.code.co_firstlineno
        if line and part.code.co_filename == file and 0 <= line - first < len(lines):
            quoted = f"\n    {lines[line - first].strip()}"
    return f"the rule {rule.name}, in {Path(file).name}, line {line}: {reason}{quoted}"


def mistake_in(rule: Rule, reason: str, where: Where | None = None) -> InputError:
    return InputError(about_line(rule, reason, where))


def _first_use_of(rule: Rule, word: str) -> Where | None:
    assert rule.code
    uses = (
        (code.co_filename, each.positions and each.positions.lineno)
        for code in rule.code.codes
        for each in instructions(code)
        if word and each.argval == word
    )
    return next(uses, None)


def check_before_compiling(rule: Rule) -> None:
    """For the slips that numba would explain badly, or let pass."""
    assert rule.code and rule.role
    code, sees = rule.code.code, rule.role.sees
    attributes = dict(zip(code.co_varnames, sees.values(), strict=False))
    for before, each in pairwise(instructions(code)):
        where = code.co_filename, each.positions and each.positions.lineno
        is_local = before.opname.endswith(("LOAD_FAST", "LOAD_FAST_BORROW", "LOAD_DEREF"))
        owner = (
            before.argval[-1] if isinstance(before.argval, tuple) and is_local else before.argval
        )
        if not is_local or owner not in attributes:
            continue
        if each.opname in ATTRIBUTES and each.argval not in attributes[owner]:
            others = [name for name in attributes if each.argval in attributes[name]] or [owner]
            hint = suggest(
                f"{others[0]}.{each.argval}", (f"{others[0]}.{n}" for n in attributes[others[0]])
            )
            reason = f"there is no {owner}.{each.argval}{rule.role.where}. {hint}"
            raise mistake_in(rule, reason, where)
    _refuse_comparing_with_text(rule)
    _refuse_replacing_memory(rule)
    if any(isinstance(part, Unseen) and part.kind == RANDOM for part in parts_of(rule.code)):
        reason = "its own random numbers would give different runs for one seed"
        raise mistake_in(rule, f"{reason}; use {next(iter(sees))}.random")


def _refuse_comparing_with_text(rule: Rule) -> None:
    """Settings take heading="west", so this slip is likely. It would simply never be true."""
    assert rule.code and rule.role
    for code in rule.code.codes:
        for (read, constant), (_, use) in pairwise(pairwise(instructions(code))):
            is_seen = read.opname == "LOAD_ATTR" and read.argval in chain(*rule.role.sees.values())
            if is_seen and constant.opname == "LOAD_CONST" and use.opname in _COMPARISONS:
                values = constant.argval
                if str in map(type, values if isinstance(values, tuple | frozenset) else [values]):
                    reason = f"{read.argval} is a number, never text; see docs/own-rules.md"
                    where = code.co_filename, use.positions and use.positions.lineno
                    raise mistake_in(rule, reason, where)


def _refuse_replacing_memory(rule: Rule) -> None:
    assert rule.code
    for code in rule.code.codes if rule.has_memory else ():
        for each in instructions(code):
            if (each.opname, each.argval) == ("STORE_ATTR", MEMORY):
                reason = f"a rule cannot set {MEMORY} itself; write to {_memory_of(rule)}[:]"
                where = code.co_filename, each.positions and each.positions.lineno
                raise mistake_in(rule, f"{reason} or to one item", where)


def _memory_of(rule: Rule) -> str:
    assert rule.role
    return f"{next(iter(rule.role.sees))}.{MEMORY}"


def explain_compiling(rule: Rule, error: Exception) -> InputError:
    """numba's message runs to dozens of lines, with the innermost cause first."""
    assert rule.code
    for part in parts_of(rule.code):
        if isinstance(part, Unseen):
            reason = f"{part.name} {'is a' if part.is_named else 'holds a'} {part.kind}"
            reason += "; use a list, an array, a number or a plain function"
            return mistake_in(rule, reason, _first_use_of(rule, part.name))
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = (line.strip() for line in text.splitlines())
    reason = next((line for line in lines if line and not line.startswith("Failed in")), "")
    reason = f"numba cannot compile this: {reason[:200]}"
    word = text.strip("'") if isinstance(error, KeyError) else ""  # a record lacks the field
    if word and rule.role:
        hint = suggest(word, chain(*rule.role.sees.values()))
        reason = f"there is no attribute {word}{rule.role.where}. {hint}"
    for pattern, words in _REASONS.items():
        if found := re.search(pattern, text):
            reason = words.format(*found.groups())
            word = next(iter(found.groups()), "")
            break
    if reason == _CHANGES_A_GLOBAL and rule.role and rule.role.has_memory:
        reason += f"; keep the numbers in {_memory_of(rule)}"
    files = {Path(code.co_filename).name: code.co_filename for code in rule.code.codes}
    places = re.findall(r'File "(.*?)", line (\d+)| at (.*?) \((\d+)\)', text)
    for file, line in (filter(None, place) for place in places):
        if Path(file).name in files:
            return mistake_in(rule, reason, (files[Path(file).name], int(line)))
    return mistake_in(rule, reason, _first_use_of(rule, word))


def explain_return(rule: Rule, kind: str) -> InputError:
    """For one that can return something other than a number."""
    assert rule.code
    if not re.match("none|Optional", kind):
        return mistake_in(rule, f"it must return a number, and not {kind}")
    code, line = rule.code.code, None
    for before, each in pairwise(instructions(code)):
        constant = each if each.opname == "RETURN_CONST" else before
        if "RETURN" in each.opname and "CONST" in constant.opname and constant.argval is None:
            line = each.positions and each.positions.lineno
    where = (code.co_filename, line) if line else None
    return mistake_in(rule, "a path returns nothing; give an answer in every case", where)
