"""Makes a failing case as small as it can be while it fails in the same way."""

from net.case import ByMember
from net.checks import failures

# Without these a plan is not exact, and would fail for that reason.
_KEPT = ("forecast", "gap", "controls", "together", "unserved_price", "connection", "settlement")


def _smaller_values(value):
    """Each way to leave one thing out of a value."""
    if isinstance(value, ByMember):
        yield from {repr(each): each for each in value.values()}.values()
    elif isinstance(value, dict | list):
        places = list(value) if isinstance(value, dict) else range(len(value))
        for place in (each for each in places if each not in ("model", "method", "data_sheet")):
            rest = value.copy()
            del rest[place]
            if rest:
                yield rest
            for smaller in _smaller_values(value[place]):
                changed = value.copy()
                changed[place] = smaller
                yield changed


def _smaller_cases(case):
    for name in reversed(case.components):
        if name not in ("meter", "tariff"):
            yield case.without(name)
    for member in case.members if len(case.members) > 1 else ():
        yield case.with_members([each for each in case.members if each != member])
    for steps in sorted(
        {case.steps // 4, case.steps // 2, case.steps * 3 // 4, case.steps - 1} - {0}
    ):
        yield case.copy(steps=steps)
    for name, keys in case.components.items():
        kept = {key: keys[key] for key in _KEPT if key in keys}
        for smaller in _smaller_values({key: keys[key] for key in keys if key not in kept}):
            yield case.copy(components=case.copy().components | {name: smaller | kept})


def shrunk(case, failure):
    """The smallest case that was found, and its failure."""
    position, is_smaller = 0, False
    while True:
        candidates = list(_smaller_cases(case))
        for place in range(position, len(candidates)):
            found = failures(candidates[place], only=[failure.check])
            if found and found[0][:2] == failure[:2] and _cause(found[0]) == _cause(failure):
                case, failure, position, is_smaller = candidates[place], found[0], place, True
                break
        else:
            if not is_smaller:
                return case, failure
            position, is_smaller = 0, False


def _cause(failure):
    """An error's shape, so that a case is not shrunk into one with another mistake."""
    details = failure.details.strip()
    return None if failure.kind == "AssertionError" else (details.count("\n"), details[-25:])
