"""The shipped scenarios. Each is NAME.yml, and may keep files in a folder NAME."""

from pathlib import Path


def examples_folder() -> Path:
    top = Path(__file__).parents[2]
    is_checkout = (top / "plugins" / "cosim_battery").is_dir()
    return top / ("scenarios" if is_checkout else "cosim_scenarios")


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(examples_folder().glob("*.yml"))}


def folders_used(text: str) -> list[Path]:
    """The shipped folders whose files a scenario's text names."""
    return [
        path.with_suffix("") for name, path in shipped_scenarios().items() if f"{name}/" in text
    ]
