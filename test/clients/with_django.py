"""A shop's reports, as Django writes them."""
import os
from datetime import datetime, timezone
from typing import Any

import django
from django.conf import settings
from django.core.paginator import Paginator
from django.db import connection, models
from django.db.models import Avg, Count, F, Max, Q, Sum
from django.db.models.functions import ExtractYear, TruncDate, TruncMonth

from shapes import Shape, Statement, check

# Models have to belong to an application, and any module can be one.
settings.configure(
    DATABASES={"default": {"ENGINE": "django.db.backends.postgresql",
                           "NAME": os.environ["PGDATABASE"]}},
    INSTALLED_APPS=["shapes"], USE_TZ=True, TIME_ZONE="Europe/Paris")
django.setup()


class Product(models.Model):  # type: ignore[misc]
    brand = models.CharField(max_length=20)
    maker = models.CharField(max_length=20)

    class Meta:
        app_label = "shapes"
        db_table = "products"


class Sale(models.Model):  # type: ignore[misc]
    product = models.ForeignKey(Product, models.CASCADE, related_name="sales")
    channel = models.CharField(max_length=10)
    region = models.CharField(max_length=10, null=True)
    returned = models.BooleanField()
    day = models.DateField()
    sold_at = models.DateTimeField()
    quantity = models.IntegerField()
    amount = models.DecimalField(max_digits=10, decimal_places=2)

    class Meta:
        app_label = "shapes"
        db_table = "sales"


def listed(rows: Any) -> Any:
    return lambda: list(rows.all())


web = Sale.objects.filter(channel="web", returned=False)
summer = Sale.objects.filter(sold_at__gte=datetime(2024, 6, 1, tzinfo=timezone.utc))

SHAPES = [
    Shape("a paginator's count", "EwahCount", lambda: Paginator(web.order_by("-amount"), 25).count),
    Shape("a count with a search and an exclusion", "EwahCount",
          Sale.objects.filter(channel__icontains="o").exclude(region="north").count),
    Shape("a count across a foreign key", "EwahCount", web.filter(product__maker="m1").count),
    Shape("aggregate", "EwahAggregate", lambda: web.aggregate(
        Count("id"), Avg("quantity"), Max("day"), total=Sum(F("amount") * F("quantity")),
        north=Count("id", filter=Q(region="north")))),
    Shape("aggregate across a foreign key", "EwahAggregate",
          lambda: Sale.objects.filter(product__maker="m1").aggregate(Sum("amount"))),
    Shape("annotate across a foreign key", "EwahAggregate", listed(
        web.values("product__brand").annotate(Sum("amount"), Count("id"))
        .order_by("product__brand"))),
    Shape("annotate back across a foreign key", "EwahAggregate", listed(
        Product.objects.filter(sales__channel="web")
        .annotate(n=Count("sales"), total=Sum("sales__amount"))
        .order_by("id").values_list("brand", "n", "total"))),
    Shape("annotate every product", "EwahAggregate", listed(
        Product.objects.annotate(n=Count("sales"), total=Sum("sales__amount"),
                                 web=Count("sales", filter=Q(sales__channel="web")))
        .order_by("id").values_list("brand", "n", "total", "web"))),
    Shape("months of a date", "EwahAggregate", listed(
        web.values(month=TruncMonth("day")).annotate(Sum("amount")).order_by("month"))),
    Shape("months of a time", "EwahAggregate", listed(
        web.values(month=TruncMonth("sold_at")).annotate(Sum("amount")).order_by("month"))),
    Shape("days of a time", "EwahCount", listed(
        summer.values(date=TruncDate("sold_at")).annotate(Count("id")).order_by("date"))),
    Shape("years", "EwahCount", listed(
        web.values(year=ExtractYear("day")).annotate(Count("id")).order_by("year"))),
    Shape("distinct values", "EwahAggregate", listed(
        web.values_list("region").distinct().order_by("region"))),
    Shape("distinct dates", "EwahAggregate", listed(web.dates("day", "month"))),
    Shape("a sorted page", "EwahScan", listed(web.order_by("-amount", "id").values()[50:75])),
]

sent: list[Statement] = []


def record(execute: Any, text: str, values: Any, many: bool, context: Any) -> Any:
    sent.append(Statement(text, values))
    return execute(text, values, many, context)


with connection.execute_wrapper(record):
    check(SHAPES, connection.cursor().execute, sent)
