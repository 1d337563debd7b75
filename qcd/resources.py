"""Where templates, migrations and the example configuration are, in a wheel and in a checkout."""

from pathlib import Path


def resource(name: str) -> Path:
    package = Path(__file__).resolve().parent
    packaged = package / "_data"
    return (packaged if packaged.is_dir() else package.parent) / name
