"""The ideal capacitor in 100-digit arithmetic, in volts and coulombs, sharing no code with the model."""

from mpmath import MPContext

mp = MPContext()
mp.dps = 100
Q, K, EPS0 = mp.mpf("1.602176634e-19"), mp.mpf("1.380649e-23"), mp.mpf("8.8541878128e-12")


def band_gap(kelvin):
    return mp.mpf("1.17") - mp.mpf("4.73e-4") * kelvin**2 / (kelvin + 636)


class ExactCapacitor:
    """`values` are a metal-gate device's `parameters`. Results are per area."""

    def __init__(self, kind, values):
        v = {path: mp.mpf(value) for path, value in values.items()}
        kelvin, t0 = v["temperature"], v["substrate.intrinsic_temperature"]
        self.sign, self.phi_t = (1 if kind == "p" else -1), K * kelvin / Q
        growth = mp.exp(Q * band_gap(t0) / (2 * K * t0) - Q * band_gap(kelvin) / (2 * K * kelvin))
        n_i = v["substrate.intrinsic_density"] * (kelvin / t0) ** 1.5 * growth
        self.doping, self.ionised = v["substrate.doping"], mp.mpf(1)
        if "cold.ionisation_energy" in v:
            states = n_i * mp.exp(band_gap(kelvin) / (2 * self.phi_t))
            ratio = (4 if kind == "p" else 2) * self.doping / states * mp.exp(v["cold.ionisation_energy"] / self.phi_t)
            self.ionised = 2 / (1 + mp.sqrt(1 + 4 * ratio))
        phi_f = self.phi_t * mp.asinh(self.ionised * self.doping / (2 * n_i))
        self.majority = n_i * mp.exp(phi_f / self.phi_t)
        self.minority = n_i**2 / self.majority
        self.c_ox, self.q_ox = v["oxide.permittivity"] * EPS0 / v["oxide.thickness"], v["oxide.charge"]
        phi_ms = v["gate.work_function"] - v["substrate.affinity"] - band_gap(kelvin) / 2 - self.sign * phi_f
        self.v_fb = phi_ms - self.q_ox * (1 - v.get("oxide.charge_depth", 0) / v["oxide.thickness"]) / self.c_ox
        self.scale = mp.sqrt(2 * Q * v["substrate.permittivity"] * EPS0 * self.phi_t)
        self.area = v.get("geometry.area") or v["geometry.width"] * v["geometry.length"]

    def charge(self, psi, minority):
        with mp.extradps(200):
            x = self.sign * psi / self.phi_t
            total = self.majority * (mp.expm1(-x) + x) + minority * (mp.expm1(x) - x)
            if self.ionised < 1:
                total += self.doping * (mp.log1p(self.ionised * mp.expm1(x)) - self.ionised * x)
            return -mp.sign(psi) * self.scale * mp.sqrt(total)

    def slope(self, psi, minority):
        step = mp.mpf("1e-30")
        return -(self.charge(psi + step, minority) - self.charge(psi - step, minority)) / (2 * step)

    def potential(self, vg, minority):
        def residual(psi):
            return psi - self.charge(psi, minority) / self.c_ox + self.v_fb - vg

        low, high = sorted((mp.mpf(0), vg - self.v_fb))
        while high - low > self.phi_t / 25:
            middle = (low + high) / 2
            low, high = (middle, high) if residual(middle) < 0 else (low, middle)
        psi = (low + high) / 2
        for _ in range(7):
            psi -= residual(psi) / (1 + self.slope(psi, minority) / self.c_ox)
        return psi

    def at(self, vg):
        psi = self.potential(mp.mpf(vg), self.minority)
        total, bulk = self.charge(psi, self.minority), self.charge(psi, 0)
        c_s, c_b = self.slope(psi, self.minority), self.slope(psi, 0)
        c_deep = self.slope(self.potential(mp.mpf(vg), 0), 0)
        return {
            "psi_s": psi,
            "q_g": -total - self.q_ox,
            "q_b": bulk,
            "q_i": total - bulk,
            "c_b": c_b,
            "c_i": c_s - c_b,
            "c_lf": 1 / (1 / self.c_ox + 1 / c_s),
            "c_dd": 1 / (1 / self.c_ox + 1 / c_deep),
        }
