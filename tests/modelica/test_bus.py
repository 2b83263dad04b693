"""The bus against the closed form of its swing equation."""

import numpy as np


def test_a_bus_relaxes_to_its_surplus_over_its_damping(plant):
    values = {"M": 140.0, "E": 80.0, "df_start": 0.1, "p_gen_start": 7.0}
    result = plant("bus").run(10, u=20.0, p_load=50.0, p_tie=-3.0, **values)
    final = (7 + 20 - 50 + 3) / 80
    np.testing.assert_allclose(result["df"], final + (0.1 - final) * np.exp(-80 / 140 * result["time"]), atol=1e-7)
    np.testing.assert_array_equal(result["p_gen"], 7)
