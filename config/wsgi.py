import os

from django.conf import settings
from django.core.wsgi import get_wsgi_application

from ops.monitoring.requests import observed
from ops.serving.bodies import with_whole_bodies
from ops.serving.proxy import behind_proxies

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
application = behind_proxies(observed(with_whole_bodies(get_wsgi_application())), settings.TRUSTED_PROXIES)
