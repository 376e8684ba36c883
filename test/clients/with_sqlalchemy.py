"""A shop's reports, as SQLAlchemy writes them."""
from typing import Any

from sqlalchemy import case, create_engine, distinct, event, extract, func, select, text
from sqlalchemy.ext.automap import automap_base
from sqlalchemy.orm import Session

from shapes import Shape, Statement, check

engine = create_engine("postgresql+psycopg2://", connect_args={"options": "-c timezone=UTC"})
tables = automap_base()
tables.prepare(autoload_with=engine)
Sale, Product = tables.classes.sales, tables.classes.products
session = Session(engine)


def listed(query: Any) -> Any:
    return lambda: session.execute(query).all()


def by(key: Any, *columns: Any) -> Any:
    return select(key, *columns).where(*web).group_by(key).order_by(key)


web = [Sale.channel == "web", Sale.returned.is_(False)]
page = session.query(Sale).filter(*web).order_by(Sale.amount.desc(), Sale.id)

SHAPES = [
    Shape("a paginator's count", "EwahCount", page.count),
    Shape("a count with a list and a search", "EwahCount", listed(
        select(func.count(Sale.id))
        .where(Sale.region.in_(["north", "east"]), Sale.channel.startswith("s")))),
    Shape("aggregates", "EwahAggregate", listed(select(
        func.count(distinct(Sale.product_id)), func.coalesce(func.sum(Sale.amount), 0),
        func.sum(case((Sale.region == "north", 1), else_=0))).where(*web))),
    Shape("aggregates across a foreign key", "EwahAggregate", listed(
        select(func.sum(Sale.amount)).join(Product).where(Product.maker == "m1"))),
    Shape("groups across a foreign key", "EwahAggregate", listed(
        by(Product.brand, func.sum(Sale.amount), func.count(Sale.id)).join_from(Sale, Product))),
    Shape("groups back across a foreign key", "EwahCount", listed(
        select(Product.id, func.count(Sale.id)).join(Sale)
        .group_by(Product.id).order_by(Product.id))),
    Shape("groups of an outer join", "EwahAggregate", listed(
        select(Product.id, func.count(Sale.id), func.coalesce(func.sum(Sale.amount), 0))
        .outerjoin(Sale, (Sale.product_id == Product.id) & (Sale.channel == "web"))
        .where(Product.maker == "m1").group_by(Product.id).order_by(Product.id))),
    Shape("months", "EwahAggregate", listed(
        by(func.date_trunc("month", Sale.sold_at), func.sum(Sale.amount)))),
    Shape("years", "EwahCount", listed(by(extract("year", Sale.day), func.count()))),
    Shape("distinct values", "EwahAggregate", listed(
        select(Sale.region).distinct().where(*web).order_by(Sale.region))),
    Shape("a sorted page", "EwahScan",
          lambda: [(sale.id, sale.note) for sale in page.offset(50).limit(25)]),
]

sent: list[Statement] = []
event.listen(engine, "before_cursor_execute",
             lambda _connection, _cursor, sql, values, *_: sent.append(Statement(sql, values)))
check(SHAPES, lambda sql: session.execute(text(sql)), sent)
