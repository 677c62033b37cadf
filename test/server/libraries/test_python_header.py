"""Python's calls into C, against the headers."""

import ctypes
import re

import pytest

import ibeet
from ibeet import _errors, _header, _native, _objects
from testbed.harness import ROOT, run

SCALARS = {
    None: "void",
    ctypes.c_void_p: "void*",
    ctypes.c_char_p: "char*",
    ctypes.c_int: "int",
    ctypes.c_uint32: "uint32_t",
    ctypes.c_int64: "int64_t",
    ctypes.c_size_t: "size_t",  # and uint64_t, which is the same type
}


def c_type(kind):
    if kind in SCALARS:
        return SCALARS[kind]
    if hasattr(kind, "C_NAME"):
        return kind.C_NAME
    if hasattr(kind, "_argtypes_"):
        return f"__typeof__({function_type(kind._restype_, kind._argtypes_)})*"
    return c_type(kind._type_) + "*"


def function_type(result, arguments):
    return f"{c_type(result)}({', '.join(map(c_type, arguments)) or 'void'})"


def is_of_type(expression, name):
    return f"__builtin_types_compatible_p(__typeof__({expression}), {name})"


def claims_of_struct(struct):
    yield f"sizeof({struct.C_NAME}) == {ctypes.sizeof(struct)}"
    for name, kind in struct._fields_:
        yield f"offsetof({struct.C_NAME}, {name}) == {getattr(struct, name).offset}"
        yield is_of_type(f"(({struct.C_NAME}*)0)->{name}", "void*" if name == "data" else c_type(kind))


def claims_of_functions(prototypes):
    return [is_of_type(f"ibeet_{name}", function_type(*each)) for name, each in prototypes.items()]


def false_ones(claims):
    source = "#include <stddef.h>\n#include <stdint.h>\n#define const\n#include <ibeet/plan/c.h>\n"
    source += "".join(f'_Static_assert({claim}, "{claim}");\n' for claim in claims)
    includes = [f"-I{ROOT / folder}/include" for folder in ["core", "client/plan"]]
    compiled = run("cc", "-fsyntax-only", "-xc", *includes, "-", stdin=source, check=False)
    return re.findall("error: .*", compiled.stderr)


def subclasses(kind):
    return [each for child in kind.__subclasses__() for each in [child, *subclasses(child)]]


def constant(name):
    return "IBEET" + re.sub("(?=[A-Z])", "_", name).upper()


def test_the_compiler_agrees_with_every_prototype_struct_and_constant():
    claims = claims_of_functions(_header.PROTOTYPES)
    for struct in vars(_header).values():
        claims += claims_of_struct(struct) if hasattr(struct, "C_NAME") else []
    enums = {_header.Get: "GET_", _header.Number: "NUMBER_", _header.Type: "TYPE_", _header.Time: ""}
    claims += [
        f"IBEET_{prefix}{each.name} == {each.value}" for enum, prefix in enums.items() for each in enum
    ]
    claims += [f"IBEET_PLAN_{each.name} == {each.value}" for each in _header.QueryFlag]
    kinds = [kind for kind in subclasses(_objects.Object) if "_KIND" in vars(kind)]
    claims += [f"{constant(kind.__name__)} == {kind._KIND}" for kind in kinds]
    claims += [f"{constant(kind.__name__[:-5])} == {code}" for code, kind in _errors.BY_CODE.items()]
    assert len(claims) > 150 and false_ones(claims) == []


def test_a_wrong_prototype_is_found():
    result, arguments = _header.PROTOTYPES["extract"]
    other_handle = [_header.HANDLES["reader"], *arguments[1:]]
    narrow = [ctypes.c_int, ctypes.c_int, *_header.PROTOTYPES["canonical_time"][1][2:]]
    wrong = [
        {"extract": (result, arguments[1:])},
        {"extract": (result, other_handle)},
        {"extract": (None, arguments)},
        {"canonical_time": (result, narrow)},
    ]
    assert len(false_ones([claim for each in wrong for claim in claims_of_functions(each)])) == len(wrong)


def test_a_call_that_does_not_fit_never_reaches_c():
    registrar = _native.Handle("registrar", ibeet.setup().registrar_key().expose_secret_bytes())
    for call in [
        ("tag_of", b"x"),
        ("tag_of", b"x", b"", b""),
        ("tag_of", "x", b""),
        ("generate", b"x"),
        ("extract", registrar, b"ann"),
    ]:
        with pytest.raises((TypeError, ctypes.ArgumentError)):
            _native.call(*call)
    with pytest.raises(KeyError):
        _native.call("encrypt")
