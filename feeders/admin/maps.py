from django.contrib import admin

from feeders.models import MapSettings
from foundation.admin.settings import SettingsAdmin

admin.site.register(MapSettings, SettingsAdmin)
