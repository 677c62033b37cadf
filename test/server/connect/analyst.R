library(DBI)
db <- dbConnect(RPostgreSQL::PostgreSQL(), dbname = Sys.getenv("PGDATABASE"))
str(dbGetQuery(db, "SELECT * FROM visits ORDER BY id"))
print(dbGetQuery(db, "SELECT dx, count(*), max(born) FROM visits WHERE weight > $1 AND dx LIKE '%a%'
                      GROUP BY 1 ORDER BY 1", 60))

dbBegin(db)
result <- dbSendQuery(db, "SELECT id, weight FROM visits WHERE dx = 'flu' ORDER BY weight, id")
while (!dbHasCompleted(result)) print(fetch(result, 5))
dbClearResult(result)
dbCommit(db)

print(dbExistsTable(db, "visits"))
print(dbListFields(db, "visits"))
print(dim(dbReadTable(db, "visits")))
dbDisconnect(db)
