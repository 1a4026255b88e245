"""The stubs that Python programs import, against the released contracts. `make lint` checks the protos."""

from importlib import import_module
from pathlib import PurePosixPath

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet

from tests.compatibility.differences import losses
from tests.compatibility.samples import FIRST_RELEASE, RELEASES


def files_of(released):
    return {
        PurePosixPath(file.name).stem: file
        for file in FileDescriptorSet.FromString((released / "protos.binpb").read_bytes()).file
        if file.package == "mainsize.v1"
    }


FILES = files_of(FIRST_RELEASE)


def names_in(file):
    return {
        "messages": {
            message.name: {
                field.name: (field.number, field.type, field.type_name, field.label)
                for field in message.field
            }
            for message in file.message_type
        },
        "enums": {enum.name: {value.name: value.number for value in enum.value} for enum in file.enum_type},
        "services": {
            service.name: {call.name: (call.input_type, call.output_type) for call in service.method}
            for service in file.service
        },
    }


@pytest.mark.parametrize(
    ("commit", "name"), [(commit, name) for commit, folder in RELEASES.items() for name in files_of(folder)]
)
def test_the_stubs_keep_every_released_field_value_and_method(commit, name):
    stubs = import_module(f"mainsize_services.wire.v1.{name}_pb2")
    now = FileDescriptorProto.FromString(stubs.DESCRIPTOR.serialized_pb)
    assert losses(names_in(files_of(RELEASES[commit])[name]), names_in(now)) == []
