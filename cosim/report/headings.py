"""KPIs as people read them, in the run's currency."""

from cosim.results.results import Results


def label_and_unit(results: Results, kpi: str) -> tuple[str, str]:
    about = results.kpi_labels[kpi]
    unit = about["unit"]
    return about["label"], results.currency if unit == "money" else unit.replace(
        "money", results.currency or "money"
    )


def heading(results: Results, kpi: str) -> str:
    return ", ".join(filter(None, label_and_unit(results, kpi)))
