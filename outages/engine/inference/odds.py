"""How much each kind of evidence weighs, as the natural logarithm of odds.

The odds are those of a common cause against every report having a cause of its own. No share of meters or
customers who report is taken as known: it is estimated from the same storm, or averaged over.
"""

import math
from dataclasses import dataclass, replace

from outages.engine.inference.evidence import CUSTOMER, LOAD, Turnout
from outages.engine.tracking.records import Windows

LONE_REPORT = 12.0  # that one sender goes off by itself in one given moment
SERVICE_FAULTS_A_YEAR = 0.002  # of one customer: the rate that LONE_REPORT stands for
SAME_END = 4.0  # that an outage ends in one given moment
UNEXPECTED_CLOSE = 6.0  # that a device is reported closed which had not opened
MAX_MISSING_CALLS = 6.0
OTHER_PHASES = 3.0  # that a close which names no phases was of only some
WITHIN_AN_OUTAGE = 3.0  # a fuse blows during a reclose or a larger outage more often than in any other moment
SILENCE_ALONE = 6.0  # asked in addition of an outage that only silence tells of
LIVE_METER = 4.0  # against an outage, for each load from which a meter is heard meanwhile
LIVE_LOAD = 20.0
SILENT_LOAD = 6.0  # a whole load that said it was off, and not that it is back
SILENT_AFTER_BLINK = 3.0  # more, since its last gasp and its power-up would have come together
LATE_CALL = 4.0  # less for a call that may have been made before the caller noticed the return
UNREPORTED_TRIP = 4.0  # against a device that is known to report having opened without a word
STRAY_SHARE = 0.01  # of meters that speak though they are off
NO_GASPS = 4.0  # against an outage of many meters, none of which tells of it, where others do
MANY_METERS = 20
CALLING_AGAIN_SHARE = 0.1  # of the usual calls about a new outage, from those who were off already
USUAL_REPAIR_S = 3 * 3600
MUTE_METERS = 3.0  # the most that the silence of meters weighs which sent no last gasp either
MIN_CALL_SHARE = 0.2  # of the setting: nobody calls at night, or when a recording tells of the outage
CALL_SHARE_WEIGHT = (3, 10)  # in calls: that of the setting, and the most that any estimate has


def opening(faults_a_year: float) -> float:
    """Return the weight against a device or load opening in one given moment."""
    return LONE_REPORT - math.log(faults_a_year / SERVICE_FAULTS_A_YEAR)


def reports(senders: int, sequels: int) -> float:
    """Return the weight of reports at one moment. A sequel to its sender's last gasp weighs less."""
    return LONE_REPORT * (senders - sequels) + SAME_END * sequels


def pattern(reporting: int, exposed: int) -> float:
    """Return the weight against just these of the meters being heard, when every share is as likely.

    The chance is 1 / ((n + 1) C(n, k)). So a message that is on its way misleads no more than a lost one.
    """
    exposed = max(exposed, reporting)
    return math.lgamma(exposed + 2) - math.lgamma(reporting + 1) - math.lgamma(exposed - reporting + 1)


@dataclass(frozen=True)
class Calling:
    """The share who call is gamma distributed. Their delay is half-Cauchy, with the roll-up as median."""

    shape: float
    rate: float
    windows: Windows

    @classmethod
    def estimated(cls, share: float, calls: int, exposed: float, windows: Windows) -> "Calling":
        least, most = CALL_SHARE_WEIGHT
        shape = min(least + calls, most)
        estimate = max((least + calls) / (least / share + exposed), share * MIN_CALL_SHARE)
        return cls(shape, shape / estimate, windows)

    @property
    def share(self) -> float:
        return self.shape / self.rate

    def by_then(self, seconds: float) -> float:
        """Return the share of the calls that have been made after so long."""
        return math.atan(max(seconds, 0) / self._half_s) * 2 / math.pi

    def call(self, delay_s: float) -> float:
        moment_s = 2 * max(self.windows.same_event_s, 30)
        density = 2 / math.pi * self._half_s / (self._half_s**2 + max(delay_s, 0) ** 2)
        return LONE_REPORT + math.log(moment_s * density)

    def pattern(self, calls: int, exposed: float) -> float:
        """Return the weight against just these senders calling, of those who have had time to."""
        gamma = math.lgamma(self.shape + calls) - math.lgamma(self.shape) + self.shape * math.log(self.rate)
        return (self.shape + calls) * math.log(self.rate + exposed) - gamma

    def pattern_of_few(self, calls: int, exposed: float) -> float:
        """Return the same for senders most of whom have had their say already."""
        return replace(self, rate=self.rate / CALLING_AGAIN_SHARE).pattern(calls, exposed)

    @property
    def _half_s(self) -> float:
        return max(self.windows.roll_up_s, 60)


def staying_off(own: Turnout, whole: Turnout, *, is_momentary: bool) -> float:
    """Return the weight for some points having stayed off when supply came back to the `whole`.

    The others show what share of meters tells of a return, and of a blink.
    """
    meters, gasps, power_ups = own.exposed[CUSTOMER], own.gasps[CUSTOMER], own.power_ups[CUSTOMER]
    others = whole.exposed[CUSTOMER] - meters
    their_gasps, their_power_ups = whole.gasps[CUSTOMER] - gasps, whole.power_ups[CUSTOMER] - power_ups
    silent = max((gasps if is_momentary else meters) - power_ups, 0)
    weight = _silence(silent, power_ups, their_power_ups, their_gasps if is_momentary else others)
    if is_momentary and others > 0 and gasps:
        weight += _more_than_usual(gasps, max(meters, gasps), (their_gasps + 0.5) / (others + 1))
    if their_gasps and not gasps:
        weight = min(weight, MUTE_METERS)
    if is_momentary or whole.power_ups[LOAD] > own.power_ups[LOAD]:
        weight += (SILENT_LOAD + SILENT_AFTER_BLINK * is_momentary) * max(
            own.gasps[LOAD] - own.power_ups[LOAD], 0
        )
    if whole.gasps[LOAD]:
        weight -= max(own.exposed[LOAD] - own.gasps[LOAD], 0)
    return weight - LIVE_LOAD * own.power_ups[LOAD]


def off_already(own: Turnout, whole: Turnout) -> float:
    """Return the weight for some points having been off already when the `whole` lost supply."""
    meters, gasps = own.exposed[CUSTOMER], own.gasps[CUSTOMER]
    weight = _silence(
        max(meters - gasps, 0), gasps, whole.gasps[CUSTOMER] - gasps, whole.exposed[CUSTOMER] - meters
    )
    return weight - LIVE_LOAD * own.gasps[LOAD]


def not_calling(calls: int, expected: float) -> float:
    """Return the weight for customers having been off already, from how many called when others went off."""
    return (1 - CALLING_AGAIN_SHARE) * expected + calls * math.log(CALLING_AGAIN_SHARE)


def still_open(seconds: float) -> float:
    """Return the weight against an outage having lasted so long with no word of its end."""
    return min(max(seconds, 0) / USUAL_REPAIR_S, SAME_END)


def _silence(silent: int, heard: int, others_heard: int, others: int) -> float:
    """Return the weight for meters being off, from how many are silent when so many others are not."""
    are_live = heard > 1 + 2 * STRAY_SHARE * (silent + heard)
    share = min(others_heard, others) / (others + 2) if others > 0 and not are_live else 0
    return -silent * math.log(1 - share) + heard * math.log(STRAY_SHARE)


def _more_than_usual(count: int, exposed: int, usual_share: float) -> float:
    if count <= usual_share * exposed or usual_share >= 1:
        return 0
    usual = count * math.log(usual_share) + (exposed - count) * math.log(1 - usual_share)
    return max(-pattern(count, exposed) - usual, 0)
