"""The shipped data are whole, typed and credited."""

from importlib.resources import files

from localdep.datasets import load_danish_fire, load_ethanol


def test_ethanol_is_complete_and_a_fresh_copy_each_time():
    engine = load_ethanol()
    assert engine.columns.tolist() == ["NOx", "C", "E"]
    assert engine.count().tolist() == [88, 88, 88]
    engine.loc[0, "NOx"] = 0.0
    assert load_ethanol().loc[0, "NOx"] == 3.741


def test_danish_fire_defaults_to_the_fires_with_three_losses():
    everything, sample = load_danish_fire(positive_only=False), load_danish_fire()
    assert (len(everything), len(sample)) == (2167, 517)
    assert (sample[["Building", "Contents", "Profits"]] > 0).all(axis=None)
    assert everything["Date"].dt.year.agg(["min", "max"]).tolist() == [1980, 1990]


def test_every_data_file_is_credited():
    folder = files("localdep.datasets") / "data"
    credits = (folder / "CREDITS.md").read_text(encoding="utf-8")
    names = [path.name for path in folder.iterdir() if path.name.endswith(".csv")]
    assert names
    assert all(name in credits for name in names)
