"""The settings' rules of cover and campaigns, in the form that the statistics take."""

from lifecore.records.rules import Campaign, CoverRule
from tasks.settings import ProductSettings


def cover_of(settings: ProductSettings) -> tuple[CoverRule, ...]:
    return CoverRule.all_of([entry.model_dump() for entry in settings.cover])


def campaigns_of(settings: ProductSettings) -> tuple[Campaign, ...]:
    return Campaign.all_of([entry.model_dump() for entry in settings.campaigns])
