"""The section of `lifecore.toml` that reserves a recall, if it goes ahead."""

from dataclasses import replace
from datetime import timedelta

from lifecore.fleet.fleet import Fleet
from lifecore.recall.risk import RecallRisk
from lifecore.records.product import Records
from lifecore.records.rules import Campaign
from lifecore.records.wording import plural
from tasks.intake.proposing.proposal import quoted
from tasks.jobs.request import RecallOptions


def campaign_section(answer: RecallRisk, asked: RecallOptions, records: Records) -> str:
    """Return it as TOML. Its comments say what to check, or else why there is no section."""
    batch, suspects = answer.batch, answer.forecast.fleet
    if suspects.calendar is None:
        return "# A product without dates cannot have a campaign, so no recall of it is reserved."
    if not asked.recall_cost:
        return "# A recall that costs nothing needs no reserve."
    as_of = suspects.calendar.as_of
    campaign = Campaign(
        code=f"RECALL-{as_of + timedelta(1):%Y-%m}",
        products=(suspects.product,),
        where=tuple((name, tuple(values)) for name, values in batch.where.items()),
        built_from=batch.built_from,
        built_to=batch.built_to or as_of,  # Or it would reach all that is yet to be built.
        announced=as_of + timedelta(1),
        take_up=asked.take_up or 1.0,
        cost_per_unit=asked.recall_cost,
    )
    remarks = ["Set code to the one that its claims will carry, and announced to the real day."]
    if asked.take_up is None:
        remarks.append("Few recalls reach every unit: set take_up to the share that you expect.")
    if batch.in_service_from or batch.in_service_to:
        built = suspects.cohorts.built.astype("M8[D]")
        campaign = replace(campaign, built_from=built.min().item(), built_to=built.max().item())
        remarks.append(
            "A campaign cannot state a window of sale dates, so this one has the days on which the "
            "batch was built."
        )
    remarks += _reach(campaign, records, suspects, answer.at_risk)
    return "\n".join([*(f"# {remark}" for remark in remarks), *_as_toml(campaign)])


def _reach(campaign: Campaign, records: Records, suspects: Fleet, at_risk: int) -> list[str]:
    """Say how the units that would be reserved differ from those that the decision has weighed."""
    cohorts = records.cohorts[campaign.reaches(records.product, records.cohorts)]
    reached, in_batch = int(cohorts["units"].sum()), int(suspects.cohorts.units.sum())
    remarks = []
    if reached != in_batch:
        remarks.append(
            f"It reaches {plural(reached, 'unit')}, and the batch has {in_batch:,}. To reach just "
            "the batch, mark its units in a column of their own, and name that in where."
        )
    if at_risk < in_batch:
        remarks.append(
            f"The decision weighs the {plural(at_risk, 'unit')} at risk, of {in_batch:,} in the "
            "batch. The campaign also reserves for those that have failed or whose cover has "
            "ended. If they are not recalled, narrow it or lower take_up."
        )
    return remarks


def _as_toml(campaign: Campaign) -> list[str]:
    where = ", ".join(f"{quoted(name)} = {quoted(values)}" for name, values in campaign.where)
    keys = "built_from", "built_to", "announced", "take_up", "cost_per_unit"
    return [
        "[[campaigns]]",
        f"code = {quoted(campaign.code)}",
        f"products = {quoted(campaign.products)}",
        *[f"where = {{ {where} }}"] * bool(where),
        *(f"{key} = {value}" for key in keys if (value := getattr(campaign, key))),
    ]
