"""Estimates and confidence intervals for one fit."""

from fockfit.checks import Json
from fockfit.fit import load_fit
from fockfit.quantities import headlines, of_target_and_code, quantity
from fockfit.quantities.fidelity import best_rotation, require_rotatable, rotated
from fockfit.states.families import Family
from fockfit.storage.store import load_data
from fockfit.studies.jobs.tickets import write_json
from fockfit.studies.stages import provenance, stopwatch, target_of
from fockfit.studies.stages.joint import with_parts
from fockfit.uncertainty.claims import verdict_on
from fockfit.uncertainty.report import estimates_of, expanded


def run(path: str, settings: Json) -> None:
    """Store them as JSON, by name. An end that is not bounded is written as Infinity."""
    fit, asked, target = load_fit(settings["fit"]), settings["names"], None
    if "target" in settings:
        target = target_of(settings["target"], load_data(settings["data"]).extra)
    if target is not None and not isinstance(target, Family) and settings["rotate"]:
        require_rotatable(fit.space)
        target = rotated(target, best_rotation(fit.rho, target)[1])
    aim = with_parts(target, fit.space)
    code = settings.get("code")
    usual = [one.name for one in headlines(fit.space, aim, code)] if "headlines" in settings else []
    usual += [one.name for one in of_target_and_code(aim, code) if "all" in asked]
    with stopwatch() as times:
        names = list(dict.fromkeys(usual + expanded(asked, fit, aim)))
        can_claim = any(quantity(name).claim for name in names)
        found = estimates_of(fit, names, settings["level"], aim, budget=can_claim, code=code)
    verdict = verdict_on(fit, found, settings["level"])
    record = {
        "format": "fockfit-intervals",
        "version": 1,
        "intervals": {name: [one.low, one.high] for name, one in found.items()},
        "estimates": {name: one.as_json() for name, one in found.items()},
        "unclipped": {name: (one.unclipped or one).as_json() for name, one in found.items()},
        "determined": {name: bool(one.determined) for name, one in found.items()},
        "claims": verdict.claims,
        "fragile_claims": verdict.fragile_claims,
        "times": times,
    }
    write_json(path, record | provenance(settings))
