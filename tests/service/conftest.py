import pytest

from tests.support.site import Site


@pytest.fixture
def make_site(tmp_path):
    made = []

    def make(*arguments, **options):
        made.append(Site(tmp_path / f"site {len(made)}", *arguments, **options))
        return made[-1]

    yield make
    for site in made:
        site.close()
