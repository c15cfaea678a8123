"""From a local clock to UTC, however a file writes the repeated hour and the skipped one."""

from __future__ import annotations

from datetime import timedelta, timezone, tzinfo

import numpy as np

from cosim.data.numbers import BadCell
from cosim.data.options import option
from cosim.model.arrays import Array, Integers, Mask
from cosim.model.clock import DAY, HOUR, Clock, local_time


def localize(wall: Array, zone: tzinfo) -> Array:
    """Convert a file's times on the local clock to UTC.

    When the clock goes back, the order of the rows tells the two passes of the repeated hour apart.
    A time that the clock skips is read with the offset from before the change.

    Args:
        wall: Seconds since 1970 on the local clock, in the order in which they happened.
        zone: The time zone of that clock.

    Returns:
        Seconds since 1970 in UTC, one for each time.
    """
    early, late = candidates(wall, zone)
    doubtful = np.flatnonzero(late > early)
    seen: set[float] = set()
    has_gone_back = False
    repeats = len(set(wall[doubtful])) < len(doubtful)
    for before, row in zip([-1, *doubtful], doubtful, strict=False):
        same_night = before >= 0 and abs(wall[row] - wall[before]) < DAY
        has_gone_back = same_night and (has_gone_back or wall[row] < wall[before])
        comes_again = repeats and wall[row] in wall[row + 1 : row + 2000]
        if wall[row] in seen or (has_gone_back and not comes_again):
            early[row] = late[row]
        seen.add(wall[row])
    return early


def offsets(instants: Array, zone: tzinfo) -> Array:
    """The zone's offset from UTC at each instant. It is looked up by day where it stands still."""

    def exact(some: Array) -> Array:
        whole = np.floor(some).astype(np.int64)
        return (Clock(0, 1, 0, zone).wall(whole) - whole).astype(float)

    if not len(instants) or np.ptp(instants) // DAY > len(instants):
        return exact(instants)
    first = instants.min() // DAY
    by_day = exact(np.arange(first, instants.max() // DAY + 2) * DAY)
    days = (instants // DAY - first).astype(np.int32)
    found, changing = by_day[days], (np.diff(by_day) != 0)[days]
    found[changing] = exact(instants[changing])
    return np.asarray(found)


def candidates(wall: Array, zone: tzinfo) -> tuple[Array, Array]:
    """The first and last instant of each wall time. A skipped one has its last before its first."""
    early, late = wall - offsets(wall - DAY, zone), wall - offsets(wall + DAY, zone)
    near = np.flatnonzero(early != late)
    old, new = early[near], late[near]
    old_fits, new_fits = (each + offsets(each, zone) == wall[near] for each in (old, new))
    early[near] = np.where(new_fits & ~old_fits, new, old)
    late[near] = np.where(old_fits & ~new_fits, old, new)
    return early, late


def by_new_clock(wall: Array, zone: tzinfo) -> Array:
    """Some write the moment at which the clock goes back as 03:00, and not as the second 02:00."""
    ordered = np.sort(wall)
    twice = np.unique(ordered[1:][np.diff(ordered) == 0])
    back = np.diff(candidates(twice - 1, zone), axis=0)[0]
    ends_the_hour = (back > 0) & np.equal(*candidates(twice, zone))
    for time, seconds in zip(twice[ends_the_hour], back[ends_the_hour], strict=True):
        if time - seconds not in twice:
            wall = wall.copy()
            wall[np.argmax(wall == time)] -= seconds
    return wall


def merge_skipped(
    wall: Array, values: Array, amounts: Mask, zone: tzinfo, is_stated: bool
) -> tuple[Mask, tuple[str, ...]]:
    """Which rows to keep, and notes. A row in a skipped hour joins the row of the hour after.

    That changes `values`, in which columns of `amounts` add up. It is done only if something shows
    that the file follows the local clock; otherwise `BadCell` is raised.
    """
    early, late = candidates(wall, zone)
    is_skipped = late < early
    kept = ~(is_skipped & np.isnan(values).all(axis=1))
    skipped = np.flatnonzero(is_skipped & kept)
    after = np.flatnonzero(~is_skipped & np.isin(early, early[skipped]))
    row_at = dict(zip(early[after], after, strict=True))
    strays = np.array([row for row in skipped if early[row] in row_at], dtype=np.int64)
    if not len(strays):
        return kept, ()
    targets = np.array([row_at[early[row]] for row in strays])
    stray, target = values[strays], values[targets]
    clashes = ~np.isnan(stray) & ~np.isnan(target)
    is_filler = not np.nan_to_num(stray).any() and np.nan_to_num(target).any(axis=1).all()
    if clashes.any() and not (is_filler or _follows_clock(wall, skipped, late > early)):
        standard = timezone(timedelta(seconds=offsets(early[strays[:1]] - DAY, zone)[0]))
        # Of the zones that a file states, only such names yield to the user's.
        when = "the file names a zone such as CET but" if is_stated else "the file"
        remedy = f"If {when} ignores summer time, give {option('timezone')}: {standard}."
        if not is_stated:
            remedy += f" If it is not from {zone}, give its own zone."
        raise BadCell(
            int(strays[0]),
            f"the clock in {zone} skips {local_time(wall[strays[0]]):%Y-%m-%d %H:%M}",
            remedy,
        )
    adds = clashes & amounts & (stray != target)
    values[targets] = np.where(np.isnan(target), stray, np.where(adds, target + stray, target))
    kept[strays] = False
    return kept, (
        f"{len(strays)} rows in the hour that the clock skips were merged with the hour after",
    )


def _follows_clock(wall: Array, skipped: Integers, is_doubtful: Mask) -> bool:
    """Whether the file repeats the hour in autumn, or has only the edge of the one in spring."""
    repeats = len(wall) - len(np.unique(wall))
    in_autumn = np.count_nonzero(is_doubtful) - len(np.unique(wall[is_doubtful]))
    is_edge = not np.any(wall[skipped] % HOUR) and np.median(np.abs(np.diff(wall))) < HOUR
    return bool(is_edge or 2 * in_autumn > repeats)
