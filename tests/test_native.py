"""Compiled functions as simulators."""

import ctypes
import gc
import pickle
from concurrent.futures import ThreadPoolExecutor

import cffi
import numba
import numpy as np
import pytest
from numba import types
from simulators import essence

import simcompass as sc

SIGNATURE = types.int32(
    types.CPointer(types.int64), types.uint64, types.CPointer(types.float64), types.voidptr
)
INT64S, DOUBLES = ctypes.POINTER(ctypes.c_int64), ctypes.POINTER(ctypes.c_double)
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, INT64S, ctypes.c_uint64, DOUBLES, ctypes.c_void_p)


@pytest.fixture(scope="module")
def bowl():
    @numba.cfunc(SIGNATURE)
    def function(x, seed, y, data):
        centre = numba.carray(data, 1, np.float64)[0]
        y[0] = (x[0] - centre) ** 2 + (seed >> np.uint64(11)) / 2.0**53
        y[1] = x[0]
        return 7 if x[0] < 0 else 0

    return sc.NativeSimulator(function, ["miss", "x"], np.array([23.0]))


def test_threads_executors_and_python_calls_agree(bowl):
    def solve(simulate, workers=1):
        return sc.minimize(simulate, {"n": (0, 99)}, budget=1500, rng=1, workers=workers)

    alone = solve(bowl)
    assert alone.x == {"n": 23}
    with ThreadPoolExecutor(3) as executor:
        others = [solve(bowl, 2), solve(bowl, 4), solve(bowl, executor), solve(bowl.__call__)]
    assert {essence(result) for result in others} == {essence(alone)}


def test_a_numba_function_pickles(bowl):
    assert pickle.loads(pickle.dumps(bowl))([20], 5) == bowl([20], 5)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_return_code_is_a_failure(bowl, workers):
    with pytest.raises(sc.SimulationError, match="returned 7") as caught:
        sc.evaluate(bowl, [(5,), (-1,)], 50, workers=workers)
    assert caught.value.x.tolist() == [-1]
    skipped = sc.evaluate(bowl, [(5,), (-1,)], 50, workers=workers, on_error="skip")
    assert (skipped.n.tolist(), skipped.nfail) == ([50, 0], 50)


def test_mappings_are_read_by_name(bowl):
    got = sc.evaluate(bowl, [{"a": 1, "b": 2}, {"b": 4, "a": 3}], 1)
    assert got.mean[:, 1].tolist() == [1, 3]


def test_a_models_variables_may_be_named_in_any_order():
    model = sc.models.Inventory(periods=200)
    means = [sc.evaluate(model, [x], 4, rng=1).mean for x in ({"Q": 90, "s": 900}, (900, 90))]
    np.testing.assert_array_equal(*means)
    with pytest.raises(ValueError, match=r"bounds: .* takes 2 variables; got 1"):
        sc.minimize(model, [(0, 9)], budget=100)


def through_ctypes():
    def function(x, seed, y, data):
        y[0] = x[0] * ctypes.cast(data, DOUBLES)[0]
        return 0

    return sc.NativeSimulator(PROTOTYPE(function), ["y"], ctypes.c_double(2.5))


def through_cffi():
    ffi = cffi.FFI()

    @ffi.callback("int32_t(const int64_t *, uint64_t, double *, void *)")
    def function(x, seed, y, data):
        y[0] = x[0] * ffi.cast("double *", data)[0]
        return 0

    return sc.NativeSimulator(function, ["y"], ffi.new("double *", 2.5))


@pytest.mark.parametrize("make", [through_ctypes, through_cffi])
def test_the_function_and_its_data_are_kept_alive(make):
    simulator = make()
    gc.collect()
    assert sc.evaluate(simulator, [(2,), (4,)], 20, workers=2).mean.tolist() == [[5], [10]]
    with pytest.raises(TypeError, match="on threads"):
        pickle.dumps(simulator)


@pytest.mark.parametrize(
    ("written", "words"), [(1, "left an output unwritten"), (3, "wrote more than the 2")]
)
def test_too_few_or_too_many_outputs_are_noticed(written, words):
    def function(x, seed, y, data):
        for at in range(written):
            y[at] = 1.0
        return 0

    with pytest.raises(sc.SimulationError, match=words):
        sc.evaluate(sc.NativeSimulator(PROTOTYPE(function), ["a", "b"]), [(0,)], 1)


def test_other_signatures_are_refused():
    wrong = [
        numba.cfunc("float64(float64)")(lambda x: x),
        ctypes.CFUNCTYPE(
            ctypes.c_int32, ctypes.c_double, ctypes.c_uint64, DOUBLES, ctypes.c_void_p
        )(print),
        ctypes.CFUNCTYPE(None, INT64S, ctypes.c_uint64, DOUBLES, ctypes.c_void_p)(print),
        cffi.FFI().callback("int(int32_t *, uint64_t, double *, void *)", print),
        cffi.FFI().new("int *"),
        lambda x, rng: 0,
        1234,
    ]
    for function in wrong:
        with pytest.raises(TypeError, match=r"^function: .*int32_t f\(const int64_t"):
            sc.NativeSimulator(function, ["y"])


@pytest.mark.parametrize(
    ("argument", "value", "error"),
    [
        ("function", PROTOTYPE(), ValueError),
        ("outputs", "cost", TypeError),
        ("outputs", [], ValueError),
        ("outputs", ["a", "a"], ValueError),
        ("data", np.arange(9)[::2], ValueError),
        ("data", [1.0], TypeError),
    ],
)
def test_bad_arguments_are_named(argument, value, error):
    with pytest.raises(error, match=f"^{argument}: "):
        sc.NativeSimulator(**{"function": PROTOTYPE(print), "outputs": ["y"], argument: value})


def test_a_choice_among_large_whole_numbers_arrives_unrounded():
    masks, seen = [2**60 + 1, 2**60 + 2, 2**60 + 4], set()

    @PROTOTYPE
    def function(x, seed, y, data):
        seen.add(x[1])
        y[0] = x[0] + seed % 7
        return 0

    bounds = {"a": (0, 3), "mask": sc.Choice(masks)}
    sc.minimize(sc.NativeSimulator(function, ["cost"]), bounds, budget=200, rng=1)
    assert seen == set(masks)
