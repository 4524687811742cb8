"""The moves of the search. Each takes out up to two lines and puts in up to two, as outlines still to be traced."""

from typing import NamedTuple

from kstep_core.analysis.design.kernels.tables import (
    FIRST_HUB,
    HEADWAY,
    HUB_COUNT,
    NONE,
    OUTLINE_WIDTH,
    PHASE,
    PHASES,
    Draft,
    Hubs,
    Legs,
    Limits,
    Outlines,
    Roads,
)
from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.runtime.compiler import inlined, subkernel
from kstep_core.runtime.dice import Dice, fraction, roll

SHIFT, BEND, UNBEND, EXTEND, SHORTEN, RETIME, TRADE_BUSES, ADD, DROP, REPLACE, SWAP_TAILS, JOIN, SPLIT = range(13)

ODDS = (
    *[SHIFT] * 22,
    *[BEND] * 24,
    *[UNBEND] * 4,
    *[EXTEND] * 16,
    *[SHORTEN] * 6,
    *[RETIME] * 3,
    *[TRADE_BUSES] * 2,
    *[ADD] * 3,
    *[DROP] * 1,
    *[REPLACE] * 4,
    *[SWAP_TAILS] * 12,
    *[JOIN] * 3,
    *[SPLIT] * 1,
)
"""Each kind of move, as often as it is tried."""

_NEAR, _FARTHER = 10, 40
"""Among how many of the nearest hubs a move usually chooses."""
_DRAWS_FOR_A_LINE = 100
"""Hubs are drawn again until the running time is allowed, since in a small town it seldom is."""


class Move(NamedTuple):
    """The slots of the lines to take out, or `NONE`, and the outlines to put in, of which some may have no hubs.

    A new line is given the number of `buses`, or where that is `NONE` as many as its headway takes.
    """

    leaving: Int64Array
    outlines: Outlines
    buses: Int64Array


@subkernel
def propose(
    hubs: Hubs,
    legs: Legs,
    roads: Roads,
    limits: Limits,
    draft: Draft,
    donors: Outlines,
    is_building: bool,
    move: Move,
    dice: Dice,
) -> None:
    """Fill in a random move. New lines, which building calls for more often, are random or copied from `donors`."""
    for side in range(2):
        move.leaving[side] = NONE
        move.outlines[side, HUB_COUNT] = 0
        move.buses[side] = NONE
    kind = ODDS[roll(dice, len(ODDS))]
    if is_building and roll(dice, 4) == 0:
        kind = ADD
    slot = _any_line(draft, dice)
    line = move.outlines[0]
    if kind == ADD or slot == NONE:
        _invent(hubs, legs, limits, donors, line, dice)
        if slot != NONE and roll(dice, 2):
            line[HEADWAY] = draft.outlines[slot, HEADWAY]
        return
    _take_out(draft, slot, move, 0, dice)
    if kind == DROP:
        line[HUB_COUNT] = 0
    elif kind == REPLACE:
        _invent(hubs, legs, limits, donors, line, dice)
        move.buses[0] = draft.buses[slot]
    elif kind == RETIME:
        _retime(draft, move, 0, 2 * roll(dice, 2) - 1)
    elif kind == SPLIT:
        _split(hubs, legs, roads, move, dice)
    elif kind in (TRADE_BUSES, SWAP_TAILS, JOIN):
        other = _any_line(draft, dice)
        if other == slot:
            line[HUB_COUNT] = 1  # No line has one hub, so the move is thrown away.
            return
        _take_out(draft, other, move, 1, dice)
        if kind == TRADE_BUSES:
            _retime(draft, move, 0, 1)
            _retime(draft, move, 1, -1)
        else:
            _swap_tails(move, kind == JOIN, dice)
    else:
        _reshape(hubs, legs, roads, kind, line, dice)
        if roll(dice, 2):
            move.buses[0] = draft.buses[slot]
    for side in range(2):
        while move.outlines[side, HUB_COUNT] > limits.most_hubs:
            _remove(move.outlines[side], 1 + roll(dice, move.outlines[side, HUB_COUNT] - 2))


@inlined
def copy_outline(source: Int32Array, target: Int32Array) -> None:
    """Overwrite one outline with another."""
    for column in range(OUTLINE_WIDTH):
        target[column] = source[column]


@subkernel
def _any_line(draft: Draft, dice: Dice) -> int:
    count = 0
    for slot in range(len(draft.outlines)):
        count += draft.running[2 * slot]
    skip = roll(dice, count)
    for slot in range(len(draft.outlines)):
        skip -= draft.running[2 * slot]
        if skip < 0:
            return slot
    return NONE


@inlined
def _take_out(draft: Draft, slot: int, move: Move, side: int, dice: Dice) -> None:
    """Start from a line of the draft, either way round, so that a move need only ever work on its last end."""
    move.leaving[side] = slot
    line = move.outlines[side]
    copy_outline(draft.outlines[slot], line)
    if roll(dice, 2):
        for index in range(line[HUB_COUNT]):
            line[FIRST_HUB + index] = draft.outlines[slot, FIRST_HUB + line[HUB_COUNT] - 1 - index]
        line[PHASE] ^= 1  # Each direction keeps its waits.


@inlined
def _remove(line: Int32Array, index: int) -> None:
    line[HUB_COUNT] -= 1
    for column in range(FIRST_HUB + index, FIRST_HUB + line[HUB_COUNT]):
        line[column] = line[column + 1]


@inlined
def _insert(line: Int32Array, index: int, hub: int) -> None:
    if FIRST_HUB + line[HUB_COUNT] == OUTLINE_WIDTH:
        return
    for column in range(FIRST_HUB + line[HUB_COUNT], FIRST_HUB + index, -1):
        line[column] = line[column - 1]
    line[FIRST_HUB + index] = hub
    line[HUB_COUNT] += 1


@inlined
def _hub_near(hubs: Hubs, hub: int, among: int, dice: Dice) -> int:
    """Return another hub, more likely a near one, and now and then one from four times as many."""
    if roll(dice, 5) == 0:
        among *= 4
    among = min(among, hubs.nearest.shape[1] - 1)
    return hubs.nearest[hub, 1 + int(among * fraction(dice) * fraction(dice) ** 0.5)]


@subkernel
def _hub_along(hubs: Hubs, legs: Legs, roads: Roads, line: Int32Array, index: int, share: float) -> int:
    """Return the hub nearest to the leg that ends at one of a line's hubs, some `share` of the way back along it."""
    last = legs.last_steps[line[FIRST_HUB + index - 1], line[FIRST_HUB + index]]
    if last == NONE:
        return line[FIRST_HUB + index]
    length = 0
    step = last
    while step != NONE:
        length += 1
        step = legs.before[step]
    step = last
    for _ in range(int(share * length)):
        step = legs.before[step]
    return hubs.of_junction[roads.heads[legs.arcs[step]]]


@subkernel
def _invent(hubs: Hubs, legs: Legs, limits: Limits, donors: Outlines, line: Int32Array, dice: Dice) -> None:
    if len(donors) and roll(dice, 8) == 0:
        copy_outline(donors[roll(dice, len(donors))], line)
        return
    line[HUB_COUNT] = 2 + roll(dice, min(limits.most_hubs - 1, 2))
    for _ in range(_DRAWS_FOR_A_LINE):
        milliseconds = 0
        line[FIRST_HUB] = hubs.draws[roll(dice, len(hubs.draws))]
        for column in range(FIRST_HUB + 1, FIRST_HUB + line[HUB_COUNT]):
            line[column] = hubs.draws[roll(dice, len(hubs.draws))]
            milliseconds += legs.milliseconds[line[column - 1], line[column]]
        quickest = legs.milliseconds[line[FIRST_HUB], line[FIRST_HUB + line[HUB_COUNT] - 1]]
        if limits.least_milliseconds <= milliseconds <= min(limits.most_milliseconds, limits.detour * quickest):
            break
    # Short headways are the likelier, and each is as likely as its double.
    line[HEADWAY] = round(limits.least_headway * (limits.most_headway / limits.least_headway) ** fraction(dice))
    line[PHASE] = roll(dice, PHASES)


@inlined
def _retime(draft: Draft, move: Move, side: int, change: int) -> None:
    """Give a line a shorter headway or a longer one, by a minute or by a bus, whichever is the bigger step."""
    buses = draft.buses[move.leaving[side]]
    if buses > move.outlines[side, HEADWAY]:
        move.outlines[side, HEADWAY] -= change
    elif buses + change == 0:
        move.outlines[side, HUB_COUNT] = 0
    else:
        move.buses[side] = buses + change


@inlined
def _reshape(hubs: Hubs, legs: Legs, roads: Roads, kind: int, line: Int32Array, dice: Dice) -> None:
    count = line[HUB_COUNT]
    last = count - 1
    if kind == SHIFT:
        column = FIRST_HUB + roll(dice, count)
        line[column] = _hub_near(hubs, line[column], _NEAR, dice)
    elif kind == BEND:
        leg = 1 + roll(dice, last)
        hub = _hub_along(hubs, legs, roads, line, leg, fraction(dice))
        _insert(line, leg, _hub_near(hubs, hub, _NEAR, dice))
    elif kind == UNBEND:
        _remove(line, 1 + roll(dice, last))
    elif kind == EXTEND:
        _insert(line, count, _hub_near(hubs, line[FIRST_HUB + last], _FARTHER, dice))
        if roll(dice, 2):
            _remove(line, last)
    else:
        line[FIRST_HUB + last] = _hub_along(hubs, legs, roads, line, last, fraction(dice) ** 2)


@inlined
def _split(hubs: Hubs, legs: Legs, roads: Roads, move: Move, dice: Dice) -> None:
    first = move.outlines[0]
    second = move.outlines[1]
    copy_outline(first, second)
    leg = 1 + roll(dice, first[HUB_COUNT] - 1)
    hub = _hub_along(hubs, legs, roads, first, leg, fraction(dice))
    first[HUB_COUNT] = leg + 1
    first[FIRST_HUB + leg] = hub
    for _ in range(leg - 1):
        _remove(second, 0)
    second[FIRST_HUB] = hub
    second[PHASE] = roll(dice, PHASES)


@inlined
def _swap_tails(move: Move, drop_second: bool, dice: Dice) -> None:
    """Let two lines exchange their last hubs, or the first take over some of the second's, which is dropped."""
    first = move.outlines[0]
    second = move.outlines[1]
    if drop_second:
        first[HUB_COUNT] -= roll(dice, first[HUB_COUNT])
        for index in range(roll(dice, second[HUB_COUNT]), second[HUB_COUNT]):
            _insert(first, first[HUB_COUNT], second[FIRST_HUB + index])
        second[HUB_COUNT] = 0
        return
    for back in range(1 + roll(dice, min(first[HUB_COUNT], second[HUB_COUNT]) - 1)):
        own = FIRST_HUB + first[HUB_COUNT] - 1 - back
        theirs = FIRST_HUB + second[HUB_COUNT] - 1 - back
        hub = first[own]
        first[own] = second[theirs]
        second[theirs] = hub
