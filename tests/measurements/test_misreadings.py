"""Files that could be misread in silence: each gives the right values, or a question that names a flag."""

import io

import numpy as np
import openpyxl
import pytest

import chargesheet
from chargesheet import InputError
from devices import assert_close, assert_within, example

PHI_T = 1.380649e-23 * 300 / 1.602176634e-19
GATE, ANODE, REVERSE = np.linspace(0, 1.8, 37), np.linspace(-1, 0.7, 69), np.linspace(0, -40, 41)
# Of 1 mm² at 1e15 cm⁻³, with 0.75 V built in.
JUNCTION = 1e-6 * np.sqrt(1.602176634e-19 * 11.7 * 8.8541878e-12 * 1e21 / (2 * (0.75 - REVERSE)))
DARK = 1e-12 * np.expm1(ANODE / (1.3 * PHI_T))


def channel(vg, vd, v_t=0.5):
    forward, reverse = (np.logaddexp(0, ((vg - v_t) / 1.3 - end) / (2 * PHI_T)) ** 2 for end in (0, vd))
    return 2.6e-4 * PHI_T**2 * (forward - reverse)


AMPS = channel(GATE, 0.1)


def lines(*columns, between=","):
    return "".join(between.join(map(str, row)) + "\n" for row in np.broadcast(*columns))


@pytest.fixture
def file(tmp_path):
    def file(content, name="m.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return file


def assert_reads(path, options=None, **wanted):
    data = chargesheet.read(path, **(options or {}))
    assert data.columns.keys() == wanted.keys()
    for name, values in zip(wanted, np.broadcast_arrays(*wanted.values()), strict=True):
        assert data.columns[name].shape == values.shape
        assert_close(data.columns[name], values, 1e-6)
    return " ".join(data.notes)


@pytest.mark.parametrize(
    "header",
    [
        "VTG,Vbg,VD,ID,ITG,Ibg",
        "V_BG (V),V_TG (V),V_DS (V),I_DS (A),I_BG (A),I_TG (A)",
        "Top Gate Voltage,Back Gate Voltage,Drain Voltage,Drain Current,Top Gate Current,Back Gate Current",
        "Vgs,Vbgs,Vds,Ids,Igs,Ibgs",
        "Vg_front,Vg_back,Vd,Id,Ig_front,Ig_back",
        "GateV,BottomGateV,DrainV,DrainI,GateI,BottomGateI",
    ],
    ids=range(6),
)
def test_of_two_gates_the_swept_one_is_g(header, file):
    path = file(f"{header}\n{lines(GATE, 2, 0.1, AMPS, 1e-12, 2e-12)}")
    assert_reads(path, vg=GATE, vb=2, vd=0.1, i_d=AMPS, i_g=1e-12, i_b=2e-12)


def test_a_second_gate_in_a_remark_or_a_title_and_gates_that_are_only_numbered(file):
    assert_reads(file("# Vbg = 2 V\nVtg,Id\n" + lines(GATE, AMPS)), vg=GATE, vb=2, i_d=AMPS)
    assert_reads(file("Vtg,Id (Vbg=2)\n" + lines(GATE, AMPS)), vg=GATE, vb=2, i_d=AMPS)
    path = file("Vg1,Vg2,Id,Ig1,Ig2\n" + lines(GATE, 2, AMPS, 1e-12, 2e-12))
    with pytest.raises(InputError, match="--column vg="):
        chargesheet.read(path)
    assert "--column i_g=" in assert_reads(path, {"column": ["vg=1", "vb=2"]}, vg=GATE, vb=2, i_d=AMPS)


@pytest.mark.parametrize(
    ("header", "before", "after"),
    [
        ("N,Vg,Id", "", "\nMin,0,1e-12\nMax,1.8,1e-5\nStd. Dev.,0.5,3e-6\n"),
        ("N,Vg,Id", "Average,0.9,4e-6\n", ""),
        ("N,Vg,Id", "", "\nStatistiques\nMoyenne,0.9,4e-6\nÉcart type,0.5,3e-6\n"),
        ("N,Vg,Id", "", ",0.9,4e-6,mean\n"),
        ("N,Vg,Id", "", "Mean:,0.9,4e-6\n"),
    ],
    ids=range(5),
)
def test_summary_rows_are_no_readings(header, before, after, file):
    path = file(f"{header}\n{before}{lines(np.arange(37), GATE, AMPS)}{after}")
    assert "which are no readings" in assert_reads(path, vg=GATE, i_d=AMPS)


@pytest.mark.parametrize("footer", ["V_DS = \t0.100", "Vd (mV)\t100", "# Vds = 0.1 V", "Drain voltage:\t0.1 V"])
def test_a_bias_below_each_table(footer, file):
    table = "Vg\tId\n" + lines(GATE, AMPS, between="\t")
    assert_reads(file(f"{table}\n{footer}\n"), vg=GATE, vd=0.1, i_d=AMPS)
    for second in (table, table.partition("\n")[2]):
        path = file(f"{table}{footer}\n{second}{footer.replace('1', '2')}\n")
        assert_reads(path, vg=np.tile(GATE, 2), vd=np.repeat([0.1, 0.2], 37), i_d=np.tile(AMPS, 2))


@pytest.mark.parametrize("form", ["{}\t{:E}", "{}{:+E}", "{} {:E}", "{}AI{:+E}"])
def test_status_letters(form, file):
    letters = ["N"] * 36 + ["V"]
    body = "".join(f"{v}\t{form.format(*cell)}\n" for v, *cell in zip(GATE, letters, AMPS, strict=True))
    assert_reads(file(f"ID\n\nVG\tVD=100E-3\n{body}"), vg=GATE[:-1], vd=0.1, i_d=AMPS[:-1])


@pytest.mark.parametrize(
    ("number", "kelvins"), [(77, 77), (4.2, 4.2), (27, 300.15), (-40, 233.15), (300, 300), (85, None)]
)
@pytest.mark.parametrize("place", ["column", "remark", "title"])
def test_a_temperature_with_no_unit(number, kelvins, place, file):
    header = {"column": "Vg,Id,Temp", "remark": f"Temp = {number}\nVg,Id", "title": f"Vg,Id (Temp={number})"}[place]
    path = file(f"{header}\n" + lines(GATE, AMPS, *[number] * (place == "column")))
    if kelvins:
        assert "(assumed; --t-unit" in assert_reads(path, vg=GATE, i_d=AMPS, temperature=kelvins)
    else:
        with pytest.raises(InputError, match="--t-unit K or --t-unit degC"):
            chargesheet.read(path)
    assert_reads(path, {"t_unit": "degC"}, vg=GATE, i_d=AMPS, temperature=number + 273.15)
    assert_reads(path, {"bias": "temperature=90"}, vg=GATE, i_d=AMPS, temperature=90)


def test_instruments_header_rows(file):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    settings = [("Device Terminal", "Drain", "Gate"), ("Name", "DrainV", "GateV")]
    settings += [("Operation Mode", "Voltage Bias", "Voltage Sweep"), ("Start/Bias", 0.1, 0)]
    settings += [("Start Frequency", "N/A", "N/A"), ("Start Delay", 2, 2)]
    for name, rows in {"Run1": [("DrainI", "GateV"), *zip(AMPS, GATE, strict=True)], "Settings": settings}.items():
        list(map(book.create_sheet(name).append, rows))
    book.save(saved)
    assert_reads(file(saved.getvalue()), vg=GATE, vd=0.1, i_d=AMPS)

    blocks = (f"BEGIN_DB\n USER_VAR TEMP {t}\n #va ia\n{lines(ANODE, DARK, between=' ')}END_DB\n" for t in (77, 125))
    path = file("BEGIN_HEADER\nEND_HEADER\n" + "".join(blocks))
    assert_reads(path, va=np.tile(ANODE, 2), i_a=np.tile(DARK, 2), temperature=np.repeat([350.15, 398.15], 69))

    header = "TestParameter, Measurement.Secondary.Frequency, 1000, 1E+06\nDimension1, 41\nDimension2, 2\n"
    path = file(f"{header}DataName, VBias, C\n" + lines("DataValue", REVERSE, JUNCTION) * 2)
    assert_reads(path, vg=np.tile(REVERSE, 2), c=np.tile(JUNCTION, 2), freq=np.repeat([1e3, 1e6], 41))


@pytest.mark.parametrize(("dark", "lit", "step"), [("off", "on", 1), (0, 100, 1), ("dark", "1 sun", 2)])
def test_a_label_that_parts_curves(dark, lit, step, file):
    path = file(
        "V,I,Lamp\n" + lines(ANODE, DARK, dark) + lines(ANODE[::step] + 0.01 * (step - 1), DARK[::step] - 2e-5, lit)
    )
    with pytest.raises(InputError, match=f"--where Lamp={dark}"):
        chargesheet.fit(path, area=1e-6)
    assert_reads(path, {"where": f"lamp={dark}"}, vg=ANODE, i_g=DARK)
    curves = chargesheet.extract(path).curves
    assert [curve["label"] for curve in curves] == [f"Lamp={dark}", f"Lamp={lit}"]
    assert_close(curves[0]["ideality"], 1.3, 0.01)
    with pytest.raises(InputError, match="2e-05 A flows at no bias"):
        chargesheet.fit(path, area=1e-6, where={"Lamp": lit})
    with pytest.raises(InputError, match="is never 'dim'"):
        chargesheet.read(path, where="Lamp=dim")


def test_a_label_that_follows_a_bias_or_the_direction_raises_no_question(file):
    for second in (lines(GATE, 1, channel(GATE, 1), "up2"), lines(GATE[::-1], 0.1, 1.2 * AMPS[::-1], "down")):
        path = file("Vg,Vd,Id,Part\n" + lines(GATE, 0.1, AMPS, "up") + second)
        assert "--where" not in " ".join(chargesheet.read(path).notes)


@pytest.mark.parametrize("drains", [(0, 1.7, 1.8), (1.7,), (0,)])
def test_a_source_at_the_supply(drains, file):
    path = file("Vg,Vd,Id\n" + "".join(lines(GATE, vd, -channel(1.8 - GATE, 1.8 - vd)) for vd in drains))
    question = "--bias vs=1.8 --bias vb=1.8"
    assert question in chargesheet.read(path).notes[-1]
    assert all(question in curve["reasons"]["v_t_gm"] for curve in chargesheet.extract(path).curves)
    with pytest.raises(InputError, match=question):
        chargesheet.fit(path, width=1e-6, length=1e-6)
    found = chargesheet.extract(path, bias=["vs=1.8", "vb=1.8"])
    assert "--bias vs=" not in " ".join(found.notes)
    assert_within(found.curves[0]["v_t_gm"] or found.curves[0]["v_t_sat"], -0.5, 0.03)


def test_no_threshold_at_no_drain_voltage(file):
    path = file("Vg,Vd,Id\n" + lines(GATE, 0, channel(GATE, 1e-4)) + lines(GATE, 0.1, AMPS))
    resting, biased = chargesheet.extract(path).curves
    assert "V_DS is zero" in resting["reasons"]["v_t_gm"]
    assert_within(biased["v_t_gm"], 0.5, 0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_junction_s_capacitance_gives_no_oxide(sign, file):
    path = file("V,C\n" + lines(sign * REVERSE, JUNCTION * np.random.default_rng(0).normal(1, 0.003, 41)))
    for settings in ((), "device=diode"):
        [curve] = chargesheet.extract(path, area=1e-6, set=settings).curves
        assert curve["thickness"] is curve["v_fb"] is None
        assert_close(curve["doping"], 1e21, 0.01)
    with pytest.raises(InputError, match="--set device=diode"):
        chargesheet.fit(path, area=1e-6)


@pytest.mark.parametrize(
    ("row", "factor"), [(-1, 2.2), (-1, 1.3), (-1, 0.3), (-2, 1.5), (0, 1e6), (12, -1), (12, 100), (20, -1), (25, 0)]
)
def test_one_bad_reading_does_not_move_a_figure(row, factor, file):
    current = channel(GATE, 1.8) + 1e-11
    [clean] = chargesheet.extract(file("Vg,Vd,Id\n" + lines(GATE, 1.8, current))).curves
    current[row] *= factor
    found = chargesheet.extract(file("Vg,Vd,Id\n" + lines(GATE[::-1], 1.8, current[::-1])))
    assert f"at vg = {GATE[row]:g}, far off" in " ".join(found.notes)
    assert_close(found.curves[0]["v_t_sat"], clean["v_t_sat"], 0.01)
    assert_close(found.curves[0]["g_m_max"], clean["g_m_max"], 0.05)


def test_noise_on_a_curve_that_saturates(file):
    vg = np.linspace(-1, 2, 201)
    current = 1 / (1 / (1e-12 + 1.2e-9 * np.logaddexp(0, (vg - 0.6) / 0.11) ** 2) + 1 / 4.5e-9)
    slope = np.gradient(current, vg).max()
    for seed in range(24):
        noisy = current * np.random.default_rng(seed).normal(1, 0.012, len(vg))
        [curve] = chargesheet.extract(file("Vg,Vd,Id\n" + lines(vg, 0.1, noisy))).curves
        assert_close(curve["g_m_max"], slope, 0.1)


def test_a_fit_leaves_out_a_first_reading_of_zero(file):
    found = chargesheet.fit(file("V,C\n0.2,0\n" + lines(REVERSE, JUNCTION)), area=1e-6, set="device=diode")
    assert found.rms < 1e-3 and "left out c = 0 at vg = 0.2" in " ".join(found.reading)
    assert_close(found.parameters["anode.doping"].value, 1e21, 0.01)


@pytest.mark.slow
def test_a_normally_on_nmos_with_hysteresis_whose_current_is_metered_backwards(file):
    device, vg = example("textbook_nmos"), np.linspace(0, 3, 31)
    current = np.asarray(device.evaluate(vg=vg, vd=0.1).i_d)
    path = file("Vg,Vd,Id\n" + lines(vg - 4, 0.1, -current) + lines(vg[::-1] - 3.99, 0.1, -current[::-1]))
    known = {path: device.parameters[path] for path in ("oxide.thickness", "substrate.doping")}
    found = chargesheet.fit(path, width="10 um", length="1 um", fix=known)
    assert "It is an NMOS." in found.notes and any("+10.0 mV of hysteresis" in note for note in found.notes)
    assert_close([found.as_dict()[part][0]["hysteresis"] for part in ("files", "curves")], 0.01, 1e-3)
    assert_close(found.parameters["flatband_voltage"].value, float(device.info().v_fb) - 3.995, 0.01)


def test_a_spectrum_is_read_and_drawn_and_has_no_figures(file):
    hertz = np.logspace(0, 5, 11)
    path = file("vg,vd,freq,s_i\n" + lines(1, 0.5, hertz, 1e-18 / hertz))
    assert_reads(path, vg=1, vd=0.5, freq=hertz, s_i=1e-18 / hertz)
    assert list(chargesheet.read(path).plot().axes[0].lines[0].get_xdata()) == list(hertz)
    with pytest.raises(InputError, match=r"spectrum of noise.*`fit`"):
        chargesheet.extract(path)


@pytest.mark.parametrize("swept", ["Vlg", "Vgt", "V_top"])
def test_a_swept_voltage_of_no_known_terminal_is_asked_about(swept, file):
    path = file(f"{swept},Vbg,Vd,Id\n" + lines(GATE, 0, 0.1, AMPS) + lines(GATE, 2, 0.1, 2 * AMPS))
    with pytest.raises(InputError, match=f"--column vg={swept}"):
        chargesheet.read(path)
    wanted = {"vg": np.tile(GATE, 2), "vb": np.repeat([0, 2], 37), "i_d": np.append(AMPS, 2 * AMPS)}
    assert_reads(path, {"column": f"vg={swept}"}, vd=0.1, **wanted)


@pytest.mark.parametrize("first", [np.arange(37), "M1", "12:00:01"], ids=range(3))
@pytest.mark.parametrize("label", ["25%", "Q1", "3 Sigma", "Mean (n=37)", "Promedio"])
def test_a_summary_of_any_name_around_each_curve(first, label, file):
    summary = f"{label},0.9,0.1,4e-6\n"
    path = file("N,Vg,Vd,Id\n" + lines(first, GATE, 0.1, AMPS) + summary + lines(first, GATE, 0.2, AMPS) + summary)
    assert_reads(path, vg=np.tile(GATE, 2), vd=np.repeat([0.1, 0.2], 37), i_d=np.tile(AMPS, 2))


def test_a_clock_that_passes_noon_is_no_summary(file):
    assert_reads(file("Time,Vg,Id\n" + lines(["11:59 AM"] * 36 + ["12:00 PM"], GATE, AMPS)), vg=GATE, i_d=AMPS)


@pytest.mark.parametrize("figures", [[np.mean], [np.min, np.max, np.mean, np.std], [len]], ids=range(3))
@pytest.mark.parametrize("above", ["", "Statistics\n"])
def test_a_summary_with_no_label(figures, above, file):
    summary = "".join(f"{above}{figure(GATE):.4g},{figure(AMPS):.4g}\n" for figure in figures)
    assert "the mean or the like" in assert_reads(file("Vg,Id\n" + lines(GATE, AMPS) + summary), vg=GATE, i_d=AMPS)


@pytest.mark.parametrize(
    ("remark", "biases"),
    [
        ("Drain-source voltage = 0.1 V", {"vd": 0.1}),
        ("Drain to source voltage: 100 mV", {"vd": 0.1}),
        ("Back-gate bias = 2 V; Drain bias = 0.1 V", {"vb": 2, "vd": 0.1}),
        ("Max Vd = 5", {}),
    ],
    ids=range(4),
)
def test_a_remark_s_name_is_taken_whole(remark, biases, file):
    assert_reads(file(f"{remark}\nVg,Id\n" + lines(GATE, AMPS)), vg=GATE, i_d=AMPS, **biases)


@pytest.mark.parametrize(
    ("title", "number", "kelvins"),
    [("Temp_C", 77, 350.15), ("TempK", 27, 27), ("Tchuck", 25, 298.15), ("Temperatur", 77, 77), ("T (℃)", 85, 358.15)],
)
def test_other_names_of_a_temperature(title, number, kelvins, file):
    assert_reads(file(f"Vg,Id,{title}\n" + lines(GATE, AMPS, number)), vg=GATE, i_d=AMPS, temperature=kelvins)


def test_bare_temperatures_from_25_to_300_are_asked_about(file):
    with pytest.raises(InputError, match="--t-unit"):
        chargesheet.read(file("Vg,Id,Temp\n" + lines(GATE, AMPS, 25) + lines(GATE, AMPS, 300)))


def test_full_width_characters(file):
    text = "Vg (V),Id (mA)\n" + lines(GATE, 1e3 * AMPS)
    assert_reads(file(text.translate({ord(sign): ord(sign) + 0xFEE0 for sign in "()-18"})), vg=GATE, i_d=AMPS)


def test_a_status_letter_after_each_value(file):
    assert_reads(file("Vg,Id\n" + lines(GATE, AMPS, ["N"] * 36 + ["C"])), vg=GATE[:-1], i_d=AMPS[:-1])


@pytest.mark.parametrize("title", ["Lamp status", "Device index", "LED current (mA)"])
def test_a_label_that_is_named_like_a_meter_s_column(title, file):
    path = file(f"V,I,{title}\n" + lines(ANODE, DARK, 0) + lines(ANODE, DARK - 2e-5, 1))
    assert [curve["label"] for curve in chargesheet.extract(path).curves] == [f"{title}=0", f"{title}=1"]


def test_a_small_drain_voltage_that_was_set_gives_a_threshold(file):
    [curve] = chargesheet.extract(file("Vg,Vd,Id\n" + lines(GATE, 2e-4, channel(GATE, 2e-4)))).curves
    assert_within(curve["v_t_gm"], 0.5, 0.03)


@pytest.mark.parametrize(("row", "factor"), [(0, 0.5), (0, -1), (1, 2.5), (2, 2.5)])
def test_a_bad_reading_at_the_steep_end_of_a_junction_s_capacitance(row, factor, file):
    path = file("V,C\n" + lines(REVERSE, JUNCTION * np.where(np.arange(41) == row, factor, 1)))
    assert_close(chargesheet.extract(path, area=1e-6).curves[0]["doping"], 1e21, 0.01)


def test_the_onset_of_inversion_is_no_stray(file):
    farads = 1e-12 * np.array([34, 33.5, 32.7, 31, 28, 22, 14, 10, 8, 7, 15])
    assert "far off" not in " ".join(chargesheet.extract(file("V,C\n" + lines(GATE[:11], farads))).notes)


def test_the_mains_are_not_the_test_frequency(file):
    path = file("Line Frequency: 60 Hz\nFrequency: 1 MHz\nV,C\n" + lines(REVERSE, JUNCTION))
    assert_reads(path, vg=REVERSE, c=JUNCTION, freq=1e6)


def test_an_ic_cap_variable_of_several_words(file):
    body = f' USER_VAR TEMP "85 C"\n #va ia\n{lines(ANODE, DARK, between=" ")}'
    assert_reads(file(f"BEGIN_HEADER\nEND_HEADER\nBEGIN_DB\n{body}END_DB\n"), va=ANODE, i_a=DARK, temperature=358.15)


def test_spectra_in_other_layouts(file):
    hertz = np.logspace(0, 5, 11)
    noise, biases = 1e-18 / hertz, {"vg": 1, "vd": 0.5}
    path = file("Vd = 0.5\nf,Sid (Vg=1),f,Sid (Vg=2)\n" + lines(hertz, noise, 2 * hertz, noise / 3))
    both = {"freq": np.append(hertz, 2 * hertz), "s_i": np.append(noise, noise / 3)}
    assert_reads(path, vg=np.repeat([1, 2], 11), vd=0.5, **both)
    path = file("Vg,Vd,Id,f,Noise (A^2/Hz)\n" + lines(1, 0.5, 1e-5, hertz, noise))
    assert_reads(path, freq=hertz, s_i=noise, **biases)
    assert_reads(file("vg,vd,freq,s_i\n" + lines(GATE, 0.5, 10, AMPS**2)), vg=GATE, vd=0.5, freq=10, s_i=AMPS**2)
    for text, question in {
        "vg,vd,s_i\n" + lines(GATE, 0.5, AMPS**2): "--freq",
        "Vbg,Vtg,Vd,f,Sid\n" + lines(2, 1, 0.5, hertz, noise): "--column vg=",
        "vg;vd;freq;s_i\n1,2;0,5;100;1e-20\n1,2;0,5;1.000;1e-21\n1,2;0,5;10.000;1e-22\n": "is unclear",
    }.items():
        with pytest.raises(InputError, match=question):
            chargesheet.read(file(text))


def generated(kind, random):
    """A file's text in some lab's style, and how many readings it holds."""
    count, step = random.integers(8, 30), random.choice([1, -1]) * random.uniform(0.01, 0.1)
    volts, curves = np.arange(count) * step, random.integers(1, 4)
    amps = 1e-9 * np.exp(np.abs(volts) * 3) * np.sign(step)
    titles, columns = {
        "transistor": (["Vgs (V)", "Vds (mV)", "Id (uA)", "Ig"], lambda n: (volts, 50 * n, 1e6 * n * amps, 1e-13)),
        "two gates": (["Vtg", "Vbg", "Id", "Itg", "Ibg"], lambda n: (volts, n, n * amps, 1e-13, 2e-13)),
        "bipolar": (["Vbe", "Vce", "Ic (mA)", "Ib"], lambda n: (volts, n, 1e5 * amps, amps)),
        "junction": (["Va", "Vk", "Ia"], lambda n: (volts, n, amps)),
        "two terminals": (["Voltage (V)", "Current (nA)"], lambda n: (volts, 1e9 * n * amps)),
        "capacitor": (["Bias", "Cp (pF)", "G", "Freq (kHz)"], lambda n: (volts, 20 + np.cos(volts), 1e-7, 10**n)),
        "high and low": (["Vg", "CH (pF)", "CQ (pF)"], lambda n: (volts, 20 + np.cos(volts), 22 + n * volts)),
        "spectrum": (["Vg", "Vd", "f (Hz)", "Sid"], lambda n: (n, 1, 2.0 ** np.arange(count), np.abs(amps) ** 2)),
    }[kind]
    heat = [("T (K)", random.choice([4.2, 25, 85, 300])), ("Temp (C)", random.choice([-190, 27]))][
        : random.integers(3)
    ][-1:]
    between = random.choice([",", ";", "\t"])
    body = "".join(lines(n, *columns(n), *(t for _, t in heat), between=between) for n in range(1, curves + 1))
    footer = random.choice(["", "End of test\n", lines("Mean", *[0.5] * (len(titles) + len(heat)), between=between)])
    return between.join(["Step", *titles, *(title for title, _ in heat)]) + "\n" + body + footer, count * curves


@pytest.mark.parametrize("seed", range(6))
def test_read_s_output_reads_unchanged_and_has_no_more_readings_than_the_file(seed, file, cli):
    random, paths = np.random.default_rng(seed), []
    for kind in [
        "transistor",
        "two gates",
        "bipolar",
        "junction",
        "two terminals",
        "capacitor",
        "high and low",
        "spectrum",
    ]:
        text, readings = generated(kind, random)
        paths.append(file(text, f"{kind}.csv"))
        status, out, _ = cli("read", paths[-1])
        assert status == 0 and out.count("\n") - 1 == readings
        assert cli("read", file(out))[1] == out
    file("file,width,length\ntransistor.csv,10 um,2 um\n", "sizes.csv")
    out = cli("read", *paths)[1]
    assert out.startswith("file,width,length") and cli("read", file(out))[1] == out
