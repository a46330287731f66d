"""What a bandwidth rule is called in a menu or a legend."""

from pspf.inference.studies.experiment import Results

#: The name of the paper's rule, which is the default.
PAPERS = "mse"
CHOSEN = "chosen b"
_RULE_LABELS = {
    "mse": "Paper's MSE",
    "silverman": "Silverman",
    "liu-west": "Liu–West",
    "ess": "Target ESS",
    "cv": "Cross-validation",
    "flury-shephard": "Flury–Shephard",
    "lepski": "Lepski",
    "robust": "Robust",
}


def label_of(name: str) -> str:
    """The label of a rule of `pspf.rules`. Any other name is its own label."""
    return _RULE_LABELS.get(name, name)


def name_of_b(results: Results) -> str:
    """The legend's name for the main filter's b: "fixed b" or "chosen b"."""
    return "fixed b" if results.is_fixed else CHOSEN


def rule_beside_b(results: Results) -> dict[str, str]:
    """A note for the legend: its entry "chosen b", mapped to the name of the main filter's rule.

    `Sketch.scores` holds such notes. There is no note if only the paper's rule is running.
    """
    rule, others = results.experiment.rule, results.experiment.other_rules
    if rule is None or (rule == PAPERS and not others):
        return {}
    return {name_of_b(results): f"({label_of(rule)})"}
