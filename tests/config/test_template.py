import re
import tomllib

from pydantic import TypeAdapter

from scatd.config import Config, parse
from scatd.config.keys import sections
from scatd.config.template import commented_file


def test_the_template_is_valid_as_written():
    assert parse(Config, tomllib.loads(commented_file())).radar.samples == 401


def test_the_template_offers_every_key_with_its_true_default():
    document = tomllib.loads(re.sub(r"(?m)^# ", "", commented_file()))
    for name, section in sections(Config).items():
        assert document[name].keys() == section.model_fields.keys()
        for key, field in section.model_fields.items():
            assert field.description
            # Key by key, since some exclude others.
            offered = TypeAdapter(field.annotation).validate_python(document[name][key])
            if not field.is_required() and field.default is not None:
                assert offered == field.default
