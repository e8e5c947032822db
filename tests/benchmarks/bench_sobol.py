"""What Sobol points gain in the study, and whether the errors that it quotes are honest."""

import numpy as np

from hepblue.study import Config, run_study

NAMES = "sigma1", "sigma2", "r1", "r2", "rho0", "rhor"


def main(sets=150, repeats=24):
    """The scatter of each set's figures over independent runs, and the errors that they quote."""
    drawn = run_study(Config(sets=sets, toys=2)).sets
    figures = {
        "mean_iterative": "bias_error_iterative",
        "pull_std_iterative": "pull_std_error_iterative",
    }
    scatter, quoted = np.empty((2, 2, len(figures), sets))
    for index in range(sets):
        ranges = {name: float(drawn[name][index]) for name in NAMES}
        for row, (sampler, toys) in enumerate([("random", 500_000), ("sobol", 16_384)]):
            config = Config(sets=repeats, toys=toys, seed=index, sampler=sampler, ranges=ranges)
            runs = run_study(config).sets
            for column, (value, error) in enumerate(figures.items()):
                scatter[row, column, index] = runs[value].std(ddof=1)
                quoted[row, column, index] = np.sqrt((runs[error] ** 2).mean())
    for column, name in enumerate(figures):
        gain, honesty = scatter[0, column] / scatter[1, column], quoted / scatter
        print(
            f"{name}: 16,384 Sobol points against 500,000 toys: median gain {np.median(gain):.1f}, "
            f"better in {(gain > 1).mean():.0%} of sets; quoted error / scatter: random "
            f"{np.median(honesty[0, column]):.2f}, Sobol {np.median(honesty[1, column]):.2f}"
        )


if __name__ == "__main__":
    main()
