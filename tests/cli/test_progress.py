import io

from tqdm import tqdm

from gpuge.cli.progress import ProgressBar
from gpuge.reporting.wording import Figure


def test_the_bar_shows_the_gap_once_there_is_one():
    with tqdm(total=1.0, file=io.StringIO()) as shown:
        bar = ProgressBar(shown, Figure("mean distance", 4), time_limit=None)
        bar.show(None, 10)
        assert str(shown).endswith("mean distance 2.5")
        bar.note_gap(0.0123)
        bar.show(None, 10)
        assert str(shown).endswith("mean distance 2.5, gap 1.23%")
