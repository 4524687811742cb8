"""The walks that the search needs: those of its panels, and those that decide who is served."""

import numpy as np

from kstep_core.analysis.design.kernels.tables import PHASES, WHOLE_SHARE, Homes, Lists, Walks, lists_of
from kstep_core.analysis.design.kernels.ticks import LANES, TOO_LATE, Rows, new_rows
from kstep_core.analysis.design.preparing.sample import Sampler, joined
from kstep_core.analysis.design.rules import LONGEST_HEADWAY
from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array, starts_of
from kstep_core.evaluation.assumptions import BOARDING_SECONDS, Assumptions
from kstep_core.evaluation.footpaths import walking_with
from kstep_core.evaluation.transit.people import People
from kstep_core.evaluation.transit.places import Places
from kstep_core.evaluation.transit.walks import Reach, find_walks
from kstep_core.plan import Plan
from kstep_core.runtime.control import Control
from kstep_core.units import SECONDS_PER_HOUR

PANELS = 16
DESTINATIONS = 256
"""In each panel."""

_FADE = 0.1
"""A trip counts in full this share before the time limit, and for nothing this share after it."""
_WAIT_SPREAD = 0.7
_WIDEST_SPREAD_MINUTES = 4.0
"""Waits are spread over a share of the headway, up to some minutes. With no spread, two lines on one street would be no
better than one. With all of it, a lucky wait for a rare line would count, where the router takes the median trip."""
_LONGEST_TRANSFER_SECONDS = 600
_SPREAD_HOMES = 16_384


class Walker:
    """Finds the walks on a plan's streets and footpaths, under some assumptions."""

    def __init__(self, plan: Plan, assumptions: Assumptions, control: Control) -> None:
        self._walking = walking_with(plan.network, plan.footpaths)
        self._assumptions = assumptions
        self._control = control
        self._horizon_seconds = assumptions.limit_seconds * (1 + _FADE)
        self.tick_seconds = self._horizon_seconds / (TOO_LATE - 1)

    def of_panels(self, origins: Places, destinations: Places, sites: Places, random: np.random.Generator) -> Walks:
        """Return the walks between some sites, and the origins and destinations of each panel."""
        assumptions = self._assumptions
        to_sites = new_rows(PANELS * sites.size)
        direct = new_rows(PANELS * DESTINATIONS)
        from_sites = []
        for panel in range(PANELS):
            own = destinations.take(np.arange(DESTINATIONS) + panel * DESTINATIONS)
            starts = origins.take(np.arange(LANES) + panel * LANES)
            lanes, targets, ticks = self._in_ticks(starts, joined(sites, own), assumptions.walk_seconds)
            is_site = targets < sites.size
            to_sites[panel * sites.size + targets[is_site], lanes[is_site]] = ticks[is_site]
            direct[panel * DESTINATIONS + targets[~is_site] - sites.size, lanes[~is_site]] = ticks[~is_site]
            ends, targets, ticks = self._in_ticks(own, sites, assumptions.walk_seconds)
            from_sites.append(lists_of(targets, ends, ticks, sites.size))
        here, there, ticks = self._in_ticks(sites, sites, min(assumptions.transfer_seconds, _LONGEST_TRANSFER_SECONDS))
        is_other = here != there
        return Walks(
            to_sites=to_sites,
            direct=direct,
            from_sites=Lists(
                starts_of(np.concatenate([np.diff(each.starts) for each in from_sites])),
                np.concatenate([each.members for each in from_sites]),
                np.concatenate([each.costs for each in from_sites]),
            ),
            transfers=lists_of(here[is_other], there[is_other], ticks[is_other], sites.size),
            waits=self._waits(random),
            panel_count=PANELS,
            destination_count=DESTINATIONS,
            rides=assumptions.max_rides,
            tick_seconds=self.tick_seconds,
            horizon=TOO_LATE - 1,
            fade=round(2 * _FADE * assumptions.limit_seconds / self.tick_seconds),
        )

    def of_homes(
        self, people: People, sampler: Sampler, sites: Places, stops: list[Places], random: np.random.Generator
    ) -> tuple[Homes, FloatArray]:
        """Return who each site would serve, beyond those whom the first of two sets of stops does.

        The shares of the people that the second set serves come with it, counted in the same two ways.
        """
        homes = people.homes
        shares = np.rint(people.amounts / people.amounts.sum() * WHOLE_SHARE).astype(np.int64)[:, None] * (1, 0)
        if sampler.cell_metres:
            homes = joined(homes, sampler.draw(1, _SPREAD_HOMES, random))
            shares = np.concatenate((shares, np.tile((0, WHOLE_SHARE // _SPREAD_HOMES), (_SPREAD_HOMES, 1))))
        # At a metre a second, the seconds of a walk are its metres.
        radius = Reach(int(self._assumptions.radius), SECONDS_PER_HOUR)
        staying, today = (self._are_near(homes, each, radius) for each in stops)
        is_wanted = ~staying & shares.any(axis=1)
        walks = find_walks(self._walking, sites, homes.take(is_wanted), radius, self._control)
        near = Lists(walks.starts, walks.targets, np.empty(0, np.int32))
        return Homes(near, shares[is_wanted], shares[staying].sum(axis=0)), shares[today].sum(axis=0) / WHOLE_SHARE

    def _are_near(self, homes: Places, stops: Places, radius: Reach) -> BoolArray:
        marked = np.zeros(homes.size, np.bool_)
        marked[find_walks(self._walking, stops, homes, radius, self._control).targets] = True
        return marked

    def _in_ticks(self, sources: Places, targets: Places, seconds: int) -> tuple[Int64Array, Int32Array, Int32Array]:
        """Return the source, the target and the ticks of each walk of at most some seconds."""
        reach = Reach(min(seconds, int(self._horizon_seconds)), round(1000 * self._assumptions.walk_speed))
        walks = find_walks(self._walking, sources, targets, reach, self._control)
        ticks = np.rint(walks.seconds / self.tick_seconds).astype(np.int32)
        return np.repeat(np.arange(sources.size), np.diff(walks.starts)), walks.targets, ticks

    def _waits(self, random: np.random.Generator) -> Rows:
        evenly = (np.arange(LANES) + 0.5) / LANES - 0.5
        orders = random.permuted(np.tile(np.arange(LANES), (PHASES, 1)), axis=1)
        waits = new_rows((LONGEST_HEADWAY + 1) * PHASES)
        for headway, rows in enumerate(waits.reshape(-1, PHASES, LANES)):
            seconds = BOARDING_SECONDS + 60 * (
                headway / 2 + min(_WAIT_SPREAD * headway, _WIDEST_SPREAD_MINUTES) * evenly
            )
            rows[:] = np.minimum(np.rint(seconds / self.tick_seconds), TOO_LATE).astype(np.uint8)[orders]
        return waits
