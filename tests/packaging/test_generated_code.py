"""What programs generate from proto/, in other languages and beside the package."""

import subprocess
import sys
from importlib import import_module

from google.protobuf.descriptor_pb2 import FileDescriptorProto

from tests.compatibility.test_protos import FILES
from tests.data import ROOT

PROTOS = sorted(ROOT.glob("proto/mainsize/v1/*.proto"))


def described(file):
    return FileDescriptorProto.FromString(file.serialized_pb)


def test_java_and_csharp_keep_the_names_that_the_released_protos_gave_and_go_has_a_package():
    """With no option, Java takes the package as it is, and C# capitalises it."""
    assert not any(file.options.ListFields() for file in FILES.values())
    for proto in PROTOS:
        file = described(import_module(f"mainsize_services.wire.v1.{proto.stem}_pb2").DESCRIPTOR)
        assert {field.name: value for field, value in file.options.ListFields()} == {
            "java_package": file.package,
            "csharp_namespace": file.package.title(),
            "go_package": "mainsize/v1;mainsizev1",
        }


def test_a_program_with_stubs_of_its_own_runs_beside_the_package(tmp_path):
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"--proto_path={ROOT / 'proto'}"]
    subprocess.run(
        [*protoc, f"--python_out={tmp_path}", f"--grpc_python_out={tmp_path}", *PROTOS], check=True
    )
    program = (
        "import mainsize, mainsize.v1.orchestrator_pb2_grpc as calls; from mainsize.v1 import problem_pb2;"
        "print(mainsize.InputError.__name__, calls.OrchestratorServiceStub.__name__,"
        " problem_pb2.Size(cost=2).cost)"
    )
    said = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert said == "InputError OrchestratorServiceStub 2.0\n"
