from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("core", "0005_submissions_and_installation")]

    operations = [
        migrations.RunSQL("INSERT INTO core_installation VALUES (gen_random_uuid())", "DELETE FROM core_installation")
    ]
