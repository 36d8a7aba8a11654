# Writes tickets.tsv. A ticket's words come from its topic's list, from its tags' lists and from noise. Run it from this folder.
set.seed(1)
words <- function(...) lapply(list(...), function(text) strsplit(text, " ")[[1]])
topics <- words(billing = "invoice charged card price twice payment receipt vat",
                delivery = "parcel late courier address tracking missing arrived box",
                account = "password login locked email reset username code profile",
                product = "broken battery screen manual size colour noise warranty")
tags <- words(urgent = "now urgent today deadline", refund = "refund money return cancel", angry = "awful worst complaint unacceptable",
              repeated = "again still third before", praise = "thanks great love kind")
chances <- c(0.3, 0.2, 0.12, 0.15, 0.08)
filler <- words("please help my the is not order why can you it was with and for this")[[1]]

ticket <- function(i) {
  topic <- sample(names(topics), 1)
  own <- names(tags)[runif(length(tags)) < chances]
  text <- c(sample(topics[[topic]], rbinom(1, 4, 0.6)), unlist(lapply(tags[own], function(list) sample(list, rbinom(1, 2, 0.75)))),
            sample(unlist(c(topics, tags)), 2), sample(filler, 6))
  data.frame(Topic = topic, Tags = paste(own, collapse = ","), Text = paste(sample(text), collapse = " "))
}
write.table(do.call(rbind, lapply(1:2000, ticket)), "tickets.tsv", sep = "\t", row.names = FALSE, quote = FALSE)
