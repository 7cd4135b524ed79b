import json

from tests.support.workspaces import shop


def test_why_and_why_not(cli, tmp_path):
    shop(tmp_path)
    assert cli("why 'customer(1):Customer'") == (
        0,
        "customer(1):Customer  by the rule at mappings/shop.ol:1\n"
        '└─ row (id = 1) of customers has name = "Ada"  from shop\n',
        "",
    )
    assert cli("why 'customer(4):Customer'")[:2] == (
        0,
        "`customer(4):Customer` is false. `why-not` shows what fails.\n",
    )
    answer = json.loads(cli("why-not 'customer(4):Customer' --format json").out)
    assert (answer["verdict"], answer["steps"][-1]["text"]) == ("false", "no row of customers has id = 4")


def test_wrong_use(cli):
    assert cli("why").status == cli("why p --format csv").status == 2
    assert cli("why 'p(('").status == cli("why-not '?X > 1'").status == cli("why p --undefined").status == 1
