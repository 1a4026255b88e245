"""The manifests as Kustomize renders them. No cluster takes part."""

import re

import kubernetes_validate
import pytest
import yaml

from mainsize_services.runtime.settings import PREFIX, ServiceSettings
from tests.deploy.tools import BIN, DEPLOY, ROLES, run

KUBERNETES = "1.37"


@pytest.fixture(scope="module", params=["trial", "external"])
def manifests(request):
    rendered = run(BIN / "kubectl", "kustomize", DEPLOY / "kubernetes/overlays" / request.param)
    return list(yaml.safe_load_all(rendered))


def of_kind(manifests, *kinds):
    return {each["metadata"]["name"]: each for each in manifests if each["kind"] in kinds}


def pods(manifests):
    return {
        name: each["spec"]["template"]
        for name, each in of_kind(manifests, "Deployment", "StatefulSet").items()
    }


def selects(selector, pod):
    labels = pod["metadata"]["labels"]
    return selector.get("matchLabels", {}).items() <= labels.items() and all(
        labels.get(term["key"]) in term["values"] for term in selector.get("matchExpressions", [])
    )


def lets_through(manifests, pod, direction, peer, port):
    """Whether the network policies of a pod allow this peer in or out."""
    policies = [each["spec"] for each in of_kind(manifests, "NetworkPolicy").values()]
    binding = [
        policy
        for policy in policies
        if selects(policy["podSelector"], pod) and direction.capitalize() in policy["policyTypes"]
    ]
    side = "from" if direction == "ingress" else "to"
    return not binding or any(
        port in [allowed["port"] for allowed in rule["ports"]]
        and (
            side not in rule
            or any("podSelector" in one and selects(one["podSelector"], peer) for one in rule[side])
        )
        for policy in binding
        for rule in policy.get(direction, [])
    )


def test_every_resource_fits_its_schema(manifests):
    assert set(ROLES) <= set(pods(manifests))
    for manifest in manifests:
        kubernetes_validate.validate(manifest, KUBERNETES, strict=True)


def test_the_schemas_catch_a_misspelt_field(manifests):
    service = of_kind(manifests, "Service")["optimizer"]
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(service | {"spec": {"clusterIp": "None"}}, KUBERNETES, strict=True)


def test_every_role_is_confined_probed_and_budgeted(manifests):
    budgets = of_kind(manifests, "PodDisruptionBudget")
    for role in ROLES:
        pod = pods(manifests)[role]
        (container,) = pod["spec"]["containers"]
        assert container["args"] == ["serve", role]
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        assert (
            pod["spec"]["terminationGracePeriodSeconds"]
            > ServiceSettings.model_fields["drain_seconds"].default
        )
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert {"livenessProbe", "readinessProbe"} <= set(container)
        assert container["resources"]["requests"]["cpu"]
        assert selects(budgets[role]["spec"]["selector"], pod)


def test_each_service_leads_to_its_own_pods(manifests):
    services = of_kind(manifests, "Service")
    for name, service in services.items():
        selector = {"matchLabels": service["spec"]["selector"]}
        assert [role for role, pod in pods(manifests).items() if selects(selector, pod)] == [name]
    assert services["optimizer"]["spec"]["clusterIP"] == "None"


def test_the_policies_allow_the_calls_that_services_make_and_no_others(manifests):
    every = pods(manifests)
    ports = {
        name: [port["containerPort"] for port in pod["spec"]["containers"][0]["ports"]]
        for name, pod in every.items()
    }
    allowed = {
        (caller, callee, port)
        for caller in every
        for callee in every
        for port in ports[callee]
        if lets_through(manifests, every[caller], "egress", every[callee], port)
        and lets_through(manifests, every[callee], "ingress", every[caller], port)
    }
    calls = {
        ("orchestrator", "partitioner", 50052),
        ("orchestrator", "optimizer", 50053),
        ("orchestrator", "postgres", 5432),
        ("optimizer", "orchestrator", 50051),
        ("optimizer", "rabbitmq", 5672),
        ("evaluator", "orchestrator", 50051),
        ("evaluator", "rabbitmq", 5672),
        ("web", "orchestrator", 50051),
    }
    assert allowed == {call for call in calls if call[1] in every}


def test_every_role_may_ask_a_resolver_that_is_no_pod(manifests):
    resolver = {"metadata": {"labels": {}}}
    for role in ROLES:
        assert lets_through(manifests, pods(manifests)[role], "egress", resolver, 53)
        assert not lets_through(manifests, pods(manifests)[role], "egress", resolver, 443)


def test_every_variable_is_a_setting_and_every_secret_is_generated(manifests, tmp_path):
    text = yaml.safe_dump(manifests)
    settings = {PREFIX + name.upper() for name in ServiceSettings.model_fields}
    assert set(re.findall(r"MAINSIZE_\w+", text)) <= settings
    run(DEPLOY / "make-secrets", tmp_path / "secrets")
    generated = set(re.findall(r"^\w+", (tmp_path / "secrets").read_text(), re.MULTILINE))
    assert {"MAINSIZE_TOKEN"} <= set(re.findall(r"secretKeyRef:\s+key: (\w+)", text)) <= generated
