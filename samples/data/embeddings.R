# Writes embeddings.tsv: the first 1,000 tickets as vectors of length one, by latent semantic analysis of their words.
# Run it from this folder.
tickets <- read.delim("tickets.tsv")[1:1000, ]
words <- strsplit(tickets$Text, " ")
counts <- unclass(table(rep(seq_along(words), lengths(words)), unlist(words)))
weighted <- sweep(counts, 2, log(nrow(counts) / colSums(counts > 0)), "*")
vectors <- weighted %*% svd(weighted, nu = 0, nv = 32)$v
vectors <- round(vectors / sqrt(rowSums(vectors^2)), 3)
colnames(vectors) <- paste0("E", 1:32)
write.table(data.frame(Topic = tickets$Topic, vectors), "embeddings.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
