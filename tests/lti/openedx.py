"""A site around Open edX's lti-consumer-xblock: openedx.py DATA_DIR PORT.

The launches, tokens, Deep Linking, scores and roster are that package's own. This stands in for the rest of Open edX:
one course with one block, its people, and its gradebook, which is a file.
"""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import django
from django.conf import settings
from django.core.management import call_command
from django.http import HttpResponse, JsonResponse
from django.urls import include, path
from django.utils.html import format_html

DATA, PORT = Path(sys.argv[1]), sys.argv[2]
GRADEBOOK = DATA / "gradebook.json"
COURSE = "course-v1:Uni+MZ101+2027"
BLOCK = "block-v1:Uni+MZ101+2027+type@lti_consumer+block@week1"
PEOPLE = {"grace": ("Grace Hopper", "instructor"), "ada": ("Ada Lovelace", "student"), "bo": ("Bo Ørsted", "student")}

settings.configure(
    SECRET_KEY="test",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    USE_TZ=True,
    INSTALLED_APPS=[
        "django.contrib.auth",
        "django.contrib.contenttypes",
        "config_models",
        "rest_framework",
        "lti_consumer",
    ],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA / "site.sqlite"}},
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}],
    MIDDLEWARE=["edx_django_utils.cache.middleware.RequestCacheMiddleware", f"{__name__}.with_user"],
    DEBUG=True,
    LMS_ROOT_URL=f"http://127.0.0.1:{PORT}",
    PLATFORM_NAME="Open edX",
    FEATURES={},
    USAGE_ID_PATTERN=r"(?P<usage_id>[^/]+)",
)
django.setup()

# These can be imported only once Django is set up.
from lti_consumer import api
from lti_consumer.data import Lti1p3LaunchData
from lti_consumer.models import Lti1p3Passport, LtiConfiguration
from lti_consumer.plugin import compat, views


def with_user(respond):
    def middleware(request):
        request.user = None
        return respond(request)

    return middleware


def grades():
    return json.loads(GRADEBOOK.read_text()) if GRADEBOOK.exists() else {}


def store_grade(user, score, _maximum, _comment):
    GRADEBOOK.write_text(json.dumps(grades() | {user: score}))


block = SimpleNamespace(
    weight=10,
    display_name="Week 1",
    has_score=True,
    accept_grades_past_due=False,
    scope_ids=SimpleNamespace(usage_id=BLOCK),
    is_past_due=lambda: False,
    max_score=lambda: 10,
    set_user_module_score=store_grade,
)
compat.load_enough_xblock = compat.load_block_as_user = lambda _location: block
compat.get_user_from_external_user_id = lambda external_id: external_id
compat.user_has_studio_write_access = lambda _user, _course: True
compat.merge_course_forum_roles = lambda _course, _members: None
compat.get_course_members = lambda _course: {
    login: {"id": login, "external_id": login, "roles": [role]} for login, (_, role) in PEOPLE.items()
}
views.LtiNrpsContextMembershipViewSet.attach_external_user_ids = lambda _view, _members: None


def launch_data(login):
    name, role = PEOPLE[login]
    return Lti1p3LaunchData(
        user_id=login,
        user_role=role,
        name=name,
        config_id=LtiConfiguration.objects.get().config_id,
        resource_link_id=BLOCK,
        context_id=COURSE,
        context_title="Modelling at Uni",
    )


def set_up(request):
    """Does what an author does in Studio, and gives what Studio then shows."""
    tool = request.GET["tool"]
    LtiConfiguration.objects.create(
        version=LtiConfiguration.LTI_1P3,
        config_store=LtiConfiguration.CONFIG_ON_DB,
        location=BLOCK,
        lti_1p3_passport=Lti1p3Passport.objects.create(lti_1p3_tool_keyset_url=f"{tool}/lti/jwks.json"),
        lti_1p3_oidc_url=f"{tool}/lti/login",
        lti_1p3_launch_url=f"{tool}/lti/launch",
        lti_advantage_deep_linking_enabled=True,
        lti_advantage_deep_linking_launch_url=f"{tool}/lti/launch",
        lti_advantage_enable_nrps=True,
        lti_advantage_ags_mode=LtiConfiguration.LTI_ADVANTAGE_AGS_DECLARATIVE,
    )
    return JsonResponse(api.get_lti_1p3_launch_info(launch_data("grace")))


def framed(url):
    return HttpResponse(format_html('<title>Unit</title><iframe src="{}" width="900" height="900"></iframe>', url))


urlpatterns = [
    path("api/", include("lti_consumer.plugin.urls")),
    path("set-up", set_up),
    path("studio", lambda _: framed(api.get_lti_1p3_launch_start_url(launch_data("grace"), deep_link_launch=True))),
    path("unit/<login>", lambda _, login: framed(api.get_lti_1p3_content_url(launch_data(login)))),
    path("gradebook", lambda _: JsonResponse(grades())),
]

call_command("migrate", verbosity=0)
call_command("runserver", f"127.0.0.1:{PORT}", "--noreload", "--skip-checks")
