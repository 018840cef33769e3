"""A rule of one's own: each hour's import at the feeder's head, from the highest to the lowest."""

import feederplan


include: feederplan.snakefile()


rule duration_curve:
    input:
        hourly="results/{run}/cases/{case}/year_hourly.csv",
    output:
        curve="results/{run}/cases/{case}/duration_curve.csv",
    run:
        import pandas as pd

        hourly = pd.read_csv(input.hourly)
        curve = hourly.sort_values("import_mw", ascending=False)
        curve[["time", "import_mw"]].to_csv(output.curve, index=False)
