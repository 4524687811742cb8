"""Simulated annealing over whole networks (Kirkpatrick, Gelatt and Vecchi, 1983).

A chain raises the logarithm of the score. It may run over its fleet, or serve too few people, at a price that rises
while it does and falls while it does not, as in the method of multipliers. Only networks within the fleet are recorded.
Heat is measured in what a bus is worth, so that one schedule suits every city and fleet.

Most moves are plainly bad. So a move is scored on one panel after another, and given up as soon as the rest are
unlikely to save it.
"""

import math
from typing import NamedTuple

from kstep_core.analysis.design.kernels.proposals import Move, propose
from kstep_core.analysis.design.kernels.score import score
from kstep_core.analysis.design.kernels.slots import Standing, exchange, fill_slots, standing_of, write_outlines
from kstep_core.analysis.design.kernels.tables import NONE, Draft, Outlines, Tables, Ways
from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.runtime.compiler import inlined, kernel
from kstep_core.runtime.dice import Dice, fraction, roll

BUS, SHORTFALL = range(2)
"""The prices: of a bus, and of leaving all of the people unserved."""

_PRICE_RANGES = ((1e-6, 1e4), (1e-2, 1e3))
_PRICE_STEP = 0.01
_TRIES_A_MOVE = 30
_BUILT = 0.9
"""The share of the fleet that a first network has to use, before its prices mean anything."""
_DOUBT = 1.0
"""By about how many buses' worth one panel may misjudge a move."""
_MOST_HOPED_FOR = 2.0
"""A move is not scored if it would have to gain over this many buses' worth, and as much for each bus that it adds."""
_FOR_A_SPARE_BUS = 0.1
"""What a bus that is left over is worth at the end, as a share of its price. Another line may yet use it."""


class Goal(NamedTuple):
    """The buses for the new lines, and the share of the people to serve, for each way of counting `Homes`."""

    fleet: int
    served: Int64Array


class Spell(NamedTuple):
    """A stretch of a chain's work.

    Attributes
    ----------
    moves, panels
        How many moves are scored, and on which panels.
    heat
        How much worse a network is readily accepted, in buses.
    tidiness
        How much its untidiness counts, from 0 to 1.
    builds, is_strict
        Whether it hurries to use the fleet, and whether it stays within the fleet throughout.
    """

    goal: Goal
    moves: int
    panels: Int64Array
    heat: float
    tidiness: float
    builds: bool
    is_strict: bool


class Notes(NamedTuple):
    """A chain's prices, its score on each panel now and after a move, that move with its slots, and its best lines."""

    prices: FloatArray
    scores: Int64Array
    trial_scores: Int64Array
    move: Move
    entering: Int64Array
    best: Outlines


@kernel
def appraise(tables: Tables, draft: Draft, goal: Goal) -> tuple[float, Standing]:
    """Return the share of the trips of all the panels that arrive in time, and the standing of a draft."""
    walks = tables.walks
    trips = 0
    for panel in range(walks.panel_count):
        trips += score(walks, draft, panel)
    return trips / (walks.direct.size * walks.fade), standing_of(walks, draft, goal.served)


@kernel
def anneal(
    tables: Tables, draft: Draft, ways: Ways, spell: Spell, donors: Outlines, notes: Notes, dice: Dice, stop: Int64Array
) -> tuple[int, bool]:
    """Run a spell. Return how many lines its best network has, or `NONE`, and whether it met a line that could run."""
    goal = spell.goal
    move = notes.move
    prices = notes.prices
    trips = 1
    for index in range(len(spell.panels)):
        notes.scores[index] = score(tables.walks, draft, spell.panels[index])
        trips += notes.scores[index]
    standing = standing_of(tables.walks, draft, goal.served)
    best_count = NONE
    best_trips = trips
    best = standing
    has_met_line = False
    scored = 0
    for _ in range(_TRIES_A_MOVE * spell.moves + 1):
        if standing.buses <= goal.fleet:
            untidier = prices[BUS] * spell.tidiness * (standing.untidiness - best.untidiness)
            if best_count == NONE or (-standing.shortfall, math.log(trips / best_trips)) > (-best.shortfall, untidier):
                best_count = write_outlines(draft, notes.best)
                best_trips = trips
                best = standing
        if scored == spell.moves or stop[0]:
            break
        is_building = spell.builds and standing.buses < _BUILT * goal.fleet
        propose(tables.hubs, tables.legs, tables.roads, tables.limits, draft, donors, is_building, move, dice)
        if not fill_slots(tables, draft, ways, move, notes.entering):
            continue
        has_met_line |= notes.entering[0] != NONE and draft.buses[notes.entering[0]] <= goal.fleet
        exchange(tables, draft, move.leaving, notes.entering)
        after = standing_of(tables.walks, draft, goal.served)
        luck = spell.heat * prices[BUS] * math.log(1 - fraction(dice))
        needed = _cost(spell, prices, after) - _cost(spell, prices, standing) + luck
        new_trips = NONE
        if needed < prices[BUS] * _MOST_HOPED_FOR * (1 + max(after.buses - standing.buses, 0)):
            new_trips = _race(tables, draft, spell, notes, trips, needed, dice)
            scored += 1
        if new_trips == NONE:
            exchange(tables, draft, notes.entering, move.leaving)
        else:
            trips = new_trips
            standing = after
        if not is_building:
            _adjust_prices(spell, prices, standing)
    return best_count, has_met_line


@inlined
def _race(tables: Tables, draft: Draft, spell: Spell, notes: Notes, trips: int, needed: float, dice: Dice) -> int:
    """Return the trips after a move, and keep its scores, if it raises their logarithm by `needed`. Else `NONE`."""
    count = len(spell.panels)
    first = roll(dice, count)
    gain = 0
    for done in range(1, count + 1):
        index = (first + done) % count
        notes.trial_scores[index] = score(tables.walks, draft, spell.panels[index])
        gain += notes.trial_scores[index] - notes.scores[index]
        expected = max(trips + gain * count / done, 1.0)
        doubt = _DOUBT * notes.prices[BUS] * math.sqrt(1 / done - 1 / count)
        if math.log(expected / trips) + doubt < needed:
            return NONE
    for index in range(count):
        notes.scores[index] = notes.trial_scores[index]
    return trips + gain


@inlined
def _cost(spell: Spell, prices: FloatArray, standing: Standing) -> float:
    """Return what a standing takes off the logarithm of the score. Each bus over the fleet costs more than the last."""
    over = float(standing.buses - spell.goal.fleet)
    if not spell.is_strict:
        # At `slack` buses under the fleet, one more is free. At as many over, it costs double.
        slack = math.sqrt(spell.goal.fleet) / 2
        over = max(over, -slack)
        buses = over + over * over / (2 * slack)
    elif over > 0:
        buses = math.inf
    else:
        buses = _FOR_A_SPARE_BUS * over
    return prices[BUS] * (buses + spell.tidiness * standing.untidiness) + prices[SHORTFALL] * standing.shortfall


@inlined
def _adjust_prices(spell: Spell, prices: FloatArray, standing: Standing) -> None:
    if not spell.is_strict:
        _nudge(prices, BUS, standing.buses > spell.goal.fleet)
    _nudge(prices, SHORTFALL, standing.shortfall > 0)


@inlined
def _nudge(prices: FloatArray, price: int, rises: bool) -> None:
    least, most = _PRICE_RANGES[price]
    if rises:
        prices[price] = min(prices[price] * (1 + _PRICE_STEP), most)
    else:
        prices[price] = max(prices[price] / (1 + _PRICE_STEP), least)
