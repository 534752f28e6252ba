from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("core", "0003_pulled")]

    operations = [
        migrations.CreateModel(
            name="Restore",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("backup_made", models.DateTimeField()),
                ("restored", models.DateTimeField(auto_now_add=True)),
                ("resumed", models.DateTimeField(null=True)),
            ],
            options={"default_permissions": ()},
        ),
    ]
