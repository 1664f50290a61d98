"""`init` proposes the stages and kinds of claim in the trade's words, and points out rules."""

import re
from datetime import date

import pytest

from tasks.settings_loading import load_settings
from tasks.settings_template import template
from tests.intake import load, read, settle
from tests.tasks.intake.proposing.test_propose import book, init

DAY = ("2024-04-15",)


def mapping(folder, columns):
    return init(folder, claims=book(columns)).files["claims"]


@pytest.mark.parametrize(
    ("columns", "submitted", "reported"),
    [
        (["Submitted Date", "Approved Date", "Paid Date"], "Submitted Date", "Approved Date"),
        (["Posting Date", "Date Received"], "Date Received", "Posting Date"),
        (["Eingangsdatum", "Freigabedatum"], "Eingangsdatum", "Freigabedatum"),
        (["Submitted Date"], None, "Submitted Date"),
        (["Parts Received", "Posted"], None, "Parts Received"),
        (["Decision Date"], None, "Decision Date"),
    ],
)
def test_the_day_of_submission_is_told_from_that_of_approval(
    tmp_path, columns, submitted, reported
):
    found = mapping(tmp_path, dict.fromkeys(columns, DAY)).columns
    assert (*found.get("submitted_date", [None]), *found["reported_date"]) == (submitted, reported)


def test_a_day_that_approved_claims_lack_is_not_that_of_their_approval(tmp_path):
    columns = {"Submitted": DAY, "Posted": (*DAY, ""), "Approved On": DAY}
    assert mapping(tmp_path, columns).columns["reported_date"] == ("Approved On",)


@pytest.mark.parametrize(
    ("kept", "pending", "neither"),
    [
        (["Approved", "Paid"], ["Pending"], ["Rejected"]),
        (["Closed", "Pending payment"], ["Awaiting approval", "Under review"], ["Draft"]),
        (["Approved - on hold", "Settled"], ["In progress", "New"], ["Denied"]),
        (["Bezahlt"], ["Eingereicht", "In Prüfung"], ["Abgelehnt"]),
    ],
)
def test_claims_that_wait_are_pending_and_not_kept(tmp_path, kept, pending, neither):
    found = mapping(tmp_path, {"Status": (*kept, *pending, *neither)})
    assert (found.keep, found.pending) == ({"Status": (*kept,)}, {"Status": (*pending,)})


@pytest.mark.parametrize(
    ("header", "values", "cost", "rule"),
    [
        ("Type", ("Warranty", "Ex gratia"), "5", "goodwill"),
        ("Art", ("Garantie", "Kulanz"), "5", "goodwill"),
        ("Goodwill", ("N", "Y"), "5", "goodwill"),
        ("Coverage", ("Standard", "No goodwill"), "5", None),
        ("Line Type", ("Claim", "Vendor chargeback"), "5", "recoveries"),
        ("Line Type", ("Claim", "Recovery"), "-5", "recoveries"),
        ("Line Type", ("Repair", "Vehicle recovery"), "5", None),
        ("Supplier Recovery", ("N", "Y"), "5", None),
    ],
)
def test_kinds_are_found_by_their_words(tmp_path, header, values, cost, rule):
    found = mapping(tmp_path, {header: values, "Amount": ("9", cost)})
    rules = {key: own for key in ("goodwill", "recoveries") if (own := getattr(found, key))}
    assert rules == ({rule: {header: values[1:]}} if rule else {})


@pytest.mark.parametrize(
    ("header", "values", "taken"),
    [
        ("Recall No", ("", "24V-17"), True),
        ("Field Action", ("", "FA7"), True),
        ("Campaign", ("N", "Y"), False),
        ("Campaign", ("Spring sale", "Autumn sale"), False),
    ],
)
def test_a_campaign_has_its_code_on_some_claims_only(tmp_path, header, values, taken):
    found = mapping(tmp_path, {header: values})
    assert ("campaign" in found.columns, header in found.ignore) == (taken, not taken)


@pytest.mark.parametrize("months", [",Warranty Months", ""], ids=["cover stated", "cover unknown"])
def test_the_entries_that_it_suggests_are_valid_once_uncommented(tmp_path, months):
    units = f"Model,Serial No,Build Date,Sale Date{months}\n" + "".join(
        f"Pump,S{n},2022-0{1 + n % 3}-05,2022-06-01{',12' * bool(months)}\n" for n in range(200)
    )
    lines = [
        *(
            f"2023-0{3 + n % 3}-10,{'motor' if n % 4 else 'seal'},Warranty,,10,20"
            for n in range(80)
        ),
        *(f"2023-{8 + n % 5:02}-10,seal,Warranty,,10,0" for n in range(25)),
        *(["2024-11-20,seal,Warranty,,10,0"] * 3),
        *(["2023-09-10,motor,Goodwill,,10,20"] * 40),
        *(["2023-10-02,motor,Campaign,FC-7,30,15"] * 40),
    ]
    claims = "Serial No,Failure Date,Fault,Claim Type,Campaign Code,Parts,Labour\n"
    claims += "".join(f"S{n},{line}\n" for n, line in enumerate(lines))
    proposed = init(tmp_path, units=units, claims=claims)
    assert (proposed.cover, proposed.campaigns) == ((), ())
    text = (tmp_path / "lifecore.toml").read_text()
    settle(tmp_path, re.sub(r"(?m)^# (?=cover =|campaigns =|  {|])", "", text))
    settings = load_settings(tmp_path)
    [cover], [campaign] = settings.cover, settings.campaigns
    assert (cover.modes, cover.months, cover.pays) == (("seal",), 30, ("Parts",))
    assert campaign.model_dump(exclude={"where", "take_up"}) == {
        "code": "FC-7",
        "products": ("Pump",),
        "built_from": date(2022, 1, 5),
        "built_to": date(2022, 3, 5),
        "announced": date(2023, 10, 2),
        "cost_per_unit": 45,
    }
    load(tmp_path, {"units": units, "claims": claims})
    kinds = read(tmp_path).records["Pump"].claims.groupby("claim_kind")["count"].sum()
    assert kinds.to_dict() == {"campaign": 40, "goodwill": 40}


def test_sections_may_be_added_below_the_template(tmp_path):
    settle(tmp_path, template() + '[[cover]]\nmodes = ["seal"]\nmonths = 36\n')
    assert load_settings(tmp_path).cover[0].months == 36
